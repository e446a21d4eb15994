#include "firewall/xdp/attachment.hpp"

#include <algorithm>
#include <utility>

namespace sipsieve::firewall {
namespace {

constexpr Duration kCheckLinksEvery = 1s;
constexpr std::size_t kMostFloodsWaiting = 1024;
constexpr Duration kLoadAgainAfter = 1min;

}  // namespace

void XdpAttachment::follow(PlanPtr plan) {
  plan_ = std::move(plan);
  const auto is_unwanted = [&](const std::string& name) {
    return std::ranges::count(plan_->xdp, name) == 0;
  };
  std::erase_if(links_, [&](const auto& link) { return is_unwanted(link.first); });
  if (filter_ && (plan_->xdp.empty() || !filter_->follow(plan_))) unload();
  settled_ = plan_->xdp.empty();
  due_ = settled_ ? kNever : Instant{};
  const std::scoped_lock lock{mutex_};
  std::erase_if(status_, [&](const XdpStatus& each) { return is_unwanted(each.interface); });
}

void XdpAttachment::step(Instant now) {
  if (now < due_) return;
  if (!filter_) {
    load();
    if (!filter_) give_up(now);
  } else if (!sets_.refilling()) {
    attach_all();
    settled_ = true;
    due_ = now + kCheckLinksEvery;
  }
}

void XdpAttachment::load() {
  auto program = XdpProgram::load(caps_);
  if (!program) {
    for (const std::string& name : plan_->xdp)
      report({.interface = name, .error = program.error()});
    return;
  }
  auto filter = std::make_shared<XdpFilter>(*std::move(program), plan_->ipv6_prefix);
  {
    const std::scoped_lock lock{mutex_};
    filter_ = std::move(filter);
  }
  sets_.begin_refill();
  if (!filter_->follow(plan_)) unload_as_full();
}

void XdpAttachment::unload() {
  links_.clear();
  const std::scoped_lock lock{mutex_};
  filter_->add_drops(earlier_drops_);
  for (std::size_t number = 0; number < kListNumbers; ++number) {
    earlier_list_drops_.at(number) += filter_->dropped_by_list(static_cast<std::uint8_t>(number));
  }
  filter_.reset();
}

void XdpAttachment::unload_as_full() {
  unload();
  give_up(Clock::now());
  for (const std::string& name : plan_->xdp) {
    report({.interface = name, .error = "its maps have no room: see caps.verified"});
  }
}

void XdpAttachment::give_up(Instant now) {
  settled_ = true;
  due_ = now + kLoadAgainAfter;
}

void XdpAttachment::attach_all() {
  std::erase_if(links_, [](const auto& link) { return !link.second.is_on(link.first); });
  for (const std::string& name : plan_->xdp) {
    if (links_.contains(name)) continue;
    if (auto link = filter_->program().attach(name)) {
      report({.interface = name, .native = link->native});
      links_.emplace(name, *std::move(link));
    } else {
      report({.interface = name, .error = link.error()});
    }
  }
}

void XdpAttachment::report(const XdpStatus& status) {
  {
    const std::scoped_lock lock{mutex_};
    const auto known = std::ranges::find(status_, status.interface, &XdpStatus::interface);
    if (known != status_.end() && *known == status) return;
    (known == status_.end() ? status_.emplace_back() : *known) = status;
  }
  if (status.error.empty()) {
    log_.inform(fmt::format("XDP is on {}, in {} mode", status.interface, status.mode()));
  } else {
    log_.warn(fmt::format("no XDP on {}, where nftables drops alone: {}", status.interface,
                          status.error));
  }
}

void XdpAttachment::write(std::span<const Write> writes) {
  if (!filter_) return;
  filter_->set_kinds(sets_.sets());
  if (!filter_->write(writes)) return unload_as_full();
  for (const TimedElement& block : floods_) filter_->note_flood(block);
  floods_.clear();
}

void XdpAttachment::note_flood(const TimedElement& block) {
  if (!links_.empty() && floods_.size() < kMostFloodsWaiting) floods_.push_back(block);
}

void XdpAttachment::set_lottery(const gate::Lottery& lottery, Instant until) {
  if (filter_) filter_->set_lottery(lottery, until);
}

std::vector<net::Prefix> XdpAttachment::take_retransmitters() {
  return filter_ ? filter_->take_retransmitters() : std::vector<net::Prefix>{};
}

void XdpAttachment::forget(std::span<const Element> elements) {
  const auto forget_one = [&](const Element& element) { return filter_->forget(element, sets_); };
  if (filter_ && !std::ranges::all_of(elements, forget_one)) unload_as_full();
}

XdpDrops XdpAttachment::drops() const {
  const std::scoped_lock lock{mutex_};
  XdpDrops drops = earlier_drops_;
  if (filter_) filter_->add_drops(drops);
  return drops;
}

std::uint64_t XdpAttachment::dropped_by_list(std::uint8_t number) const {
  const std::scoped_lock lock{mutex_};
  return earlier_list_drops_.at(number) + (filter_ ? filter_->dropped_by_list(number) : 0);
}

void XdpAttachment::add_drops_of(std::span<const Element> blocks,
                                 std::span<std::optional<std::uint64_t>> counts) const {
  std::unique_lock lock{mutex_};
  const std::shared_ptr<const XdpFilter> filter = filter_;
  lock.unlock();
  for (std::size_t i = 0; filter && i < blocks.size(); ++i) {
    if (auto& count = counts[i]) *count += filter->dropped_by(blocks[i]);
  }
}

std::vector<XdpStatus> XdpAttachment::status() const {
  const std::scoped_lock lock{mutex_};
  return status_;
}

}  // namespace sipsieve::firewall
