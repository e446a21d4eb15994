#pragma once

#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "policy/rules/budget.hpp"
#include "sipsieve/base/table.hpp"
#include "sipsieve/policy/names.hpp"
#include "sipsieve/policy/report.hpp"

namespace sipsieve::policy {

// The budgets of every rule and tier, by name. At the cap an unverified sender's goes first.
class Budgets {
 public:
  struct Entry {
    std::uint64_t id = 0;
    std::string name;
    Budget budget;
    Instant used_at;
    Instant reported_until;
    bool verified = false;
    bool queued = false;  // for the other nodes
  };

  Budgets(std::size_t cap, const Ids& ids) : ids_(ids), entries_(cap) {}
  void set_epoch_offset(Duration offset) { epoch_offset_ = offset; }

  // Makes it if it is new, which may evict another, and returns its id. The limit may change from
  // call to call, but not its kind.
  std::uint64_t open(std::string_view name, const BudgetLimit& limit, bool verified, Instant now);
  Entry* find(std::uint64_t id) const { return entries_.find(id); }

  // One that is gone allows everything.
  limits::Decision ask(std::uint64_t id, Instant now) const;
  void spend(std::uint64_t id, Instant now);
  void release_call(std::uint64_t id);
  // More calls are in progress than it allows.
  bool is_overdrawn(std::uint64_t id, Instant now) const;
  void sweep(Instant now);

  void share(bool again);
  // Has it exchanged soon, changed or not.
  void refresh(std::uint64_t id);
  void take_changes(std::vector<SharedKey>& keys, std::size_t most, Instant now);
  void set_remote(std::uint64_t id, std::span<const SharedBin> bins, Instant now);

  const Table<Entry>& entries() const { return entries_; }
  TableUse use() const { return {entries_.size(), entries_.cap(), evictions_}; }

 private:
  Moment at(Instant now) const { return {now, epoch_offset_}; }
  void enqueue(Entry& entry);
  void evict();

  Ids ids_;
  Table<Entry> entries_;
  Duration epoch_offset_{};
  std::uint64_t evictions_ = 0;
  bool shared_ = false;
  std::deque<std::uint64_t> changed_;
};

}  // namespace sipsieve::policy
