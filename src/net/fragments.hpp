#pragma once

#include <array>
#include <functional>

#include "sipsieve/net/aged_table.hpp"
#include "sipsieve/net/buffer.hpp"
#include "sipsieve/net/packet.hpp"
#include "sipsieve/net/stats.hpp"

namespace sipsieve::net {

// Joins IPv4 and IPv6 fragments. A datagram that stays unfinished is passed on as far as it goes,
// so that it counts.
class Fragments {
 public:
  using Output = std::function<void(const Datagram&, Instant)>;

  Fragments(std::size_t max_datagrams, std::size_t max_bytes, const Hasher& hasher, Output output);

  void add(const Datagram& fragment, std::size_t offset, bool more, Instant now);
  // When expire() next has work.
  Instant deadline() const;
  void expire();
  void report(DecodeStats& stats) const;

 private:
  // With the path, because each interface that a datagram crosses shows all of its fragments.
  struct DatagramKey {
    Address source;
    Address destination;
    Path path;
    std::uint32_t id = 0;
    std::uint8_t protocol = 0;  // zero for IPv6, whose fragments need not agree on it

    bool operator==(const DatagramKey&) const = default;
    friend std::uint64_t hash(const Hasher& hasher, const DatagramKey& key) {
      return hasher(hasher(key.source.high, key.source.low) ^ key.path.place(),
                    hasher(key.destination.high, key.destination.low) ^ key.id);
    }
  };
  struct Partial {
    BufferPool::Lease buffer;
    std::size_t size = 0;  // known from the last fragment
    std::uint8_t protocol = 0;
    std::uint8_t depth = 0;
    std::uint8_t starts = 0;  // copies of the first fragment
    bool overdue = false;
    bool counted = false;
  };
  using Table = AgedTable<DatagramKey, Partial>;

  Instant fresh_deadline() const;
  Table::Entry& entry_for(const DatagramKey& key, const Datagram& fragment, bool is_start,
                          Instant now);
  Table::Entry* find(const DatagramKey& key) const;
  void make_room(Instant now);
  std::size_t pass_on(const DatagramKey& key, const Partial& partial, bool whole, Instant now);
  Partial take(Table::Entry& entry);
  void give_up(Table::Entry& entry, Instant now);

  std::size_t max_datagrams_;
  Hasher hasher_;
  Output output_;
  BufferPool pool_;
  Table fresh_;
  Table overdue_;  // passed on unfinished, though the SBC's kernel may yet finish them
  // Digests of the latest whole datagrams, whose first fragment may yet come again.
  std::array<std::uint64_t, 256> finished_{};
  std::uint64_t incomplete_ = 0;
  std::uint64_t over_cap_ = 0;
};

}  // namespace sipsieve::net
