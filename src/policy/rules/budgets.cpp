#include "policy/rules/budgets.hpp"

namespace sipsieve::policy {
namespace {

template <std::size_t kKind = 0>
void set_limit(Budget& budget, const BudgetLimit& limit) {
  if (limit.index() == kKind) {
    if (budget.index() != kKind) budget.emplace<kKind>();
    std::get<kKind>(budget).limit = std::get<kKind>(limit);
  } else if constexpr (kKind + 1 < std::variant_size_v<Budget>) {
    set_limit<kKind + 1>(budget, limit);
  }
}

}  // namespace

std::uint64_t Budgets::open(std::string_view name, const BudgetLimit& limit, bool verified,
                            Instant now) {
  constexpr std::size_t kNameBytes = 200;
  const std::uint64_t id = ids_.text(name);
  Entry* entry = entries_.find(id);
  if (entry == nullptr) {
    if (entries_.full()) evict();
    entry = &entries_.add(id);
    entry->name = abridged(name, kNameBytes);
    entry->verified = verified;
  }
  entry->used_at = now;
  set_limit(entry->budget, limit);
  enqueue(*entry);
  return id;
}

limits::Decision Budgets::ask(std::uint64_t id, Instant now) const {
  const Entry* entry = find(id);
  if (entry == nullptr) return {};
  return std::visit([&](const auto& budget) { return budget.ask(at(now)); }, entry->budget);
}

void Budgets::spend(std::uint64_t id, Instant now) {
  Entry* entry = find(id);
  if (entry == nullptr) return;
  std::visit([&](auto& budget) { budget.spend(at(now)); }, entry->budget);
  enqueue(*entry);
}

void Budgets::release_call(std::uint64_t id) {
  Entry* entry = find(id);
  auto* calls = entry != nullptr ? std::get_if<CallBudget>(&entry->budget) : nullptr;
  if (calls == nullptr) return;
  calls->release();
  enqueue(*entry);
}

bool Budgets::is_overdrawn(std::uint64_t id, Instant now) const {
  const Entry* entry = find(id);
  const auto* calls = entry != nullptr ? std::get_if<CallBudget>(&entry->budget) : nullptr;
  return calls != nullptr && calls->is_overdrawn(at(now));
}

void Budgets::sweep(Instant now) {
  constexpr std::size_t kTicksToSweep = 30;
  entries_.sweep(kTicksToSweep, [&](Entry& entry) {
    const bool idle =
        std::visit([&](const auto& budget) { return budget.idle(at(now)); }, entry.budget);
    if (!idle && std::holds_alternative<CallBudget>(entry.budget)) enqueue(entry);
    // One that is idle here may have been spent on other nodes; a tier's stays in the statistics.
    const auto* tier = std::get_if<TierBudget>(&entry.budget);
    const bool in_use = entry.queued || entry.reported_until > now ||
                        (shared_ && !ask(entry.id, now).allowed) ||
                        (tier != nullptr && now - entry.used_at < tier->limit.period);
    if (idle && !in_use) entries_.remove(entry);
  });
}

void Budgets::share(bool again) {
  shared_ = true;
  if (again) entries_.visit_all([this](Entry& entry) { enqueue(entry); });
}

void Budgets::refresh(std::uint64_t id) {
  if (Entry* entry = find(id)) enqueue(*entry);
}

void Budgets::take_changes(std::vector<SharedKey>& keys, std::size_t most, Instant now) {
  for (; !changed_.empty() && most > 0; --most) {
    Entry* entry = find(changed_.front());
    changed_.pop_front();
    if (entry == nullptr) continue;
    entry->queued = false;
    SharedKey key{.name = entry->name, .handle = {SharedHandle::Kind::budget, entry->id}};
    std::visit([&](auto& budget) { budget.describe(key, at(now)); }, entry->budget);
    keys.push_back(std::move(key));
  }
}

void Budgets::set_remote(std::uint64_t id, std::span<const SharedBin> bins, Instant now) {
  Entry* entry = find(id);
  if (entry == nullptr) return;
  std::visit([&](auto& budget) { budget.merge(bins, at(now)); }, entry->budget);
}

void Budgets::enqueue(Entry& entry) {
  if (!shared_ || entry.queued) return;
  // Evicted entries leave their ids behind.
  if (changed_.size() >= entries_.cap()) {
    if (Entry* oldest = find(changed_.front())) oldest->queued = false;
    changed_.pop_front();
  }
  entry.queued = true;
  changed_.push_back(entry.id);
}

void Budgets::evict() {
  constexpr int kMostSpared = 256;
  Entry* victim = &entries_.next_victim();
  for (int spared = 0; victim->verified && spared < kMostSpared; ++spared) {
    victim = &entries_.next_victim();
  }
  entries_.remove(*victim);
  ++evictions_;
}

}  // namespace sipsieve::policy
