#include "firewall/writer.hpp"

#include <algorithm>

#include "sipsieve/base/counted.hpp"
#include "sipsieve/base/wakeup.hpp"

namespace sipsieve::firewall {
namespace {

constexpr std::size_t kVerdictsAtOnce = 256;
constexpr std::size_t kPrunedAtOnce = 512;
constexpr Duration kPruneEvery = 2s;
// TCP sends again for a quarter of an hour, so a connection and its call outlive one window.
constexpr Duration kLongestStall = config::length(config::Window::per_minute);

}  // namespace

Writer::Writer(Sockets sockets, CounterReader& reader, const config::Caps& caps,
               const std::vector<TimedElement>& in_kernel)
    : verdicts_(caps.queue, caps.blocks),
      desired_(caps),
      background_(std::move(sockets.dumps), std::move(sockets.sock_diag), reader,
                  [this](std::vector<TimedElement> seen) {
                    if (!seen.empty()) submit({WriterTask::Kind::findings, std::move(seen)}).wait();
                  }),
      xdp_(caps, desired_, background_),
      reconciler_(NftTable{std::move(sockets.writes)}, std::move(sockets.monitor), desired_,
                  background_, gate_, xdp_) {
  for (const TimedElement& timed : in_kernel) desired_.adopt(timed);
  thread_ = std::thread{&Writer::run, this};
}

Writer::~Writer() {
  stopping_ = true;
  verdicts_.wake();
  thread_.join();
}

std::future<Result<>> Writer::submit(WriterTask job) {
  Pending pending{std::move(job)};
  auto future = pending.result.get_future();
  const std::scoped_lock lock{mutex_};
  if (stopping_) {
    pending.result.set_value(failure("the daemon is stopping"));
  } else {
    jobs_.push_back(std::move(pending));
    verdicts_.wake();
  }
  return future;
}

FirewallStats Writer::stats() {
  const std::scoped_lock lock{mutex_};
  FirewallStats stats = stats_;
  stats.queue_overflows = verdicts_.overflows();
  stats.connections_closed = background_.connections_closed();
  return stats;
}

void Writer::run() {
  name_thread("firewall");
  while (true) {
    const bool last_round = stopping_;
    take_verdicts();
    const Instant now = Clock::now();
    reconciler_.set_gate_share({gate_part_, gate_crowded_}, now);
    reconciler_.step(now);
    const bool has_job = advance_job();
    const bool pruning = prune(now);
    publish();
    if (has_job || !verdicts_.empty()) continue;
    if (last_round) break;
    if (const Duration idle = reconciler_.idle_for(Clock::now()); idle > 0s && !pruning) {
      verdicts_.wait(reconciler_.fd(), idle);
    }
  }
  reconciler_.stop();
}

void Writer::take_verdicts() {
  for (std::size_t i = 0; i < kVerdictsAtOnce; ++i) {
    const auto verdict = verdicts_.pop();
    if (!verdict) return;
    take(*verdict);
  }
}

void Writer::take(const SetUpdate& verdict) {
  const auto& [element, until] = verdict.timed;
  if (element.set.role == SetRole::pass) {
    reconciler_.add_pass({element.endpoint(), verdict.udp_length, verdict.udp_checksum});
    return;
  }
  if (verdict.floods) {
    xdp_.note_flood(verdict.timed);
    return;
  }
  if (!desired_.set_and_track(verdict.timed)) ++set_overflows_;

  const bool stalls_tcp = element.set.role == SetRole::endpoint &&
                          element.set.drops == policy::Drops::all &&
                          element.transport == net::Transport::tcp;
  // A block from an earlier run had its connection seen to then.
  if (!stalls_tcp || (!reconciler_.started() && until != kAbsent)) return;
  // Read after the verdict was made, or a block of one window could look longer than one.
  const Instant now = Clock::now();
  const bool keep_connection =
      until <= now + kLongestStall &&
      (verdict.blameless || desired_.is_verified(element.endpoint(), now) ||
       reconciler_.plan().trunks.contains(element.address));
  desired_.set(
      {Element::of(SetRole::closing, element.endpoint()), keep_connection ? kAbsent : until});
}

// True while there may be more to do.
bool Writer::advance_job() {
  if (!current_) {
    const std::scoped_lock lock{mutex_};
    if (jobs_.empty()) return false;
    current_ = std::move(jobs_.front());
    jobs_.pop_front();
  }
  WriterTask& job = current_->job;
  if (job.kind == WriterTask::Kind::keep_sets) {
    desired_.keep_sets(std::move(job.sets));
    job.kind = WriterTask::Kind::change;  // which is done once the kernel follows
  } else if (job.plan) {
    reconciler_.follow(std::move(job.plan));
  } else if (job.kind == WriterTask::Kind::start && !reconciler_.started()) {
    if (verdicts_.empty()) reconciler_.start();
  } else if (current_->done < job.timed_elements.size()) {
    // A slice waits for the last, so that a verdict never queues behind a whole list.
    const bool wait = reconciler_.started() && !reconciler_.failing() && desired_.has_changes();
    if (auto taken = wait ? Result<>{} : take_slice(*current_); !taken) finish_job(taken);
  } else if (reconciler_.failing()) {
    finish_job(std::unexpected(reconciler_.stats().last_error));
  } else if (verdicts_.empty() && reconciler_.settled()) {
    finish_job({});
  }
  return true;
}

Result<> Writer::take_slice(Pending& pending) {
  WriterTask& job = pending.job;
  const std::size_t end = std::min(pending.done + Reconciler::kSlice, job.timed_elements.size());
  for (; pending.done < end; ++pending.done) {
    TimedElement& timed = job.timed_elements[pending.done];
    if (job.kind == WriterTask::Kind::findings) {
      desired_.compare(timed);
    } else if (const auto before = desired_.set(timed)) {
      timed.until = *before;  // from here on, the way back
    } else {
      ++set_overflows_;
      return failure("the set {} is full: raise caps.manual_blocks", name_of(timed.element.set));
    }
  }
  return {};
}

void Writer::finish_job(Result<> result) {
  if (!result && current_->job.kind == WriterTask::Kind::all_or_nothing) {
    const auto taken = std::span{current_->job.timed_elements}.first(current_->done);
    std::for_each(taken.rbegin(), taken.rend(),
                  [&](const TimedElement& timed) { desired_.set(timed); });
  }
  publish();
  current_->result.set_value(std::move(result));
  current_.reset();
}

// True in the middle of a round.
bool Writer::prune(Instant now) {
  if (now < prune_due_) return false;
  std::vector<Element> forgotten;
  const bool round_is_over = desired_.prune(kPrunedAtOnce, now, &forgotten);
  xdp_.forget(forgotten);
  if (!round_is_over) return true;
  prune_due_ = now + kPruneEvery;
  if (const auto lost = set_overflows_ - set_overflows_logged_; lost > 0) {
    set_overflows_logged_ += lost;
    background_.warn(fmt::format("a kernel set is full, and refused {}: raise [caps]",
                                 counted(lost, "element")));
  }
  if (const auto lost = verdicts_.overflows() - queue_overflows_logged_; lost > 0) {
    queue_overflows_logged_ += lost;
    background_.warn(
        fmt::format("{} never reached the kernel: raise caps.queue", counted(lost, "verdict")));
  }
  return false;
}

void Writer::publish() {
  std::uint64_t elements = 0;
  for (const auto& [set, size] : desired_.sets()) {
    if (set.holds_blocks() || set.role == SetRole::verified) elements += size;
  }
  const std::scoped_lock lock{mutex_};
  stats_ = reconciler_.stats();
  stats_.lanes = gate_.lanes();
  stats_.elements = elements;
  stats_.set_overflows = set_overflows_;
}

}  // namespace sipsieve::firewall
