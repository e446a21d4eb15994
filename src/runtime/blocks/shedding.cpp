#include "sipsieve/runtime/blocks/shedding.hpp"

#include <utility>

namespace sipsieve::runtime {

void Shedding::add(const policy::Target& target, policy::Drops drops, Instant until) {
  for (ShedSender& sender : senders_) {
    if (sender.target != target || sender.drops != drops) continue;
    sender.until = until;
    return;
  }
  if (!allowed_ || senders_.size() == capture::kMaxShed) return;
  senders_.push_back({target, drops, until});
  changed_ = true;
}

void Shedding::remove(const policy::Target& target, policy::Drops drops) {
  const auto is_it = [&](const ShedSender& other) {
    return other.target == target && other.drops == drops;
  };
  if (std::erase_if(senders_, is_it) > 0) changed_ = true;
}

void Shedding::clear() {
  changed_ = changed_ || !senders_.empty();
  senders_.clear();
}

void Shedding::allow(bool allowed) {
  allowed_ = allowed;
  if (!allowed) clear();
}

std::optional<std::vector<capture::Shed>> Shedding::take_change(Instant now) {
  const auto is_over = [now](const ShedSender& sender) { return sender.until <= now; };
  if (std::erase_if(senders_, is_over) > 0) changed_ = true;
  if (!std::exchange(changed_, false)) return std::nullopt;
  std::vector<capture::Shed> list;
  list.reserve(senders_.size());
  for (const auto& [target, drops, until] : senders_) {
    list.push_back(
        {target.address, target.port, target.transport, std::string{first_bytes(drops)}});
  }
  return list;
}

}  // namespace sipsieve::runtime
