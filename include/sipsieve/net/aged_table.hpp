#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <deque>
#include <utility>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/base/time.hpp"

namespace sipsieve::net {

// A map that knows its oldest entry. Entries never move, and erased ones are used again, so it
// allocates only to grow. A key has `hash(hasher, key)`.
template <typename Key, typename Value>
class AgedTable {
 public:
  struct Entry {
    Key key{};
    Value value{};
    Instant touched;
    Entry* older = nullptr;
    Entry* newer = nullptr;
  };

  explicit AgedTable(const Hasher& hasher) : index_(0, KeyHash{hasher}) {}
  AgedTable(const AgedTable&) = delete;
  AgedTable& operator=(const AgedTable&) = delete;

  std::size_t size() const { return index_.size(); }
  Entry* oldest() const { return oldest_; }

  Entry* find(const Key& key) const {
    const auto found = index_.find(key);
    return found == index_.end() ? nullptr : found->second;
  }

  // The key must be new.
  Entry& insert(const Key& key, Instant now) {
    Entry& entry = spare_ != nullptr ? *std::exchange(spare_, spare_->older) : all_.emplace_back();
    entry.key = key;
    index_.emplace(key, &entry);
    link(entry, now);
    return entry;
  }

  void touch(Entry& entry, Instant now) {
    unlink(entry);
    link(entry, now);
  }

  void erase(Entry& entry) {
    index_.erase(entry.key);
    unlink(entry);
    entry.value = Value{};
    entry.older = std::exchange(spare_, &entry);
  }

 private:
  struct KeyHash {
    using is_avalanching = void;
    Hasher hasher;
    std::size_t operator()(const Key& key) const { return hash(hasher, key); }
  };

  void link(Entry& entry, Instant now) {
    entry.touched = now;
    entry.older = newest_;
    entry.newer = nullptr;
    (newest_ != nullptr ? newest_->newer : oldest_) = &entry;
    newest_ = &entry;
  }

  void unlink(Entry& entry) {
    (entry.older != nullptr ? entry.older->newer : oldest_) = entry.newer;
    (entry.newer != nullptr ? entry.newer->older : newest_) = entry.older;
  }

  std::deque<Entry> all_;
  boost::unordered_flat_map<Key, Entry*, KeyHash> index_;
  Entry* oldest_ = nullptr;
  Entry* newest_ = nullptr;
  Entry* spare_ = nullptr;
};

}  // namespace sipsieve::net
