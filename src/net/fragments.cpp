#include "net/fragments.hpp"

#include <algorithm>

#include "sipsieve/net/bytes.hpp"

namespace sipsieve::net {
namespace {

constexpr Duration kFragmentPatience = 250ms;
constexpr Duration kFragmentLifetime = 60s;  // the longest that Linux waits
constexpr std::size_t kMaxDatagram = 65535;
constexpr std::size_t kMaxFragments = 1024;
constexpr int kMaxStarts = 4;
// No real link cuts a datagram smaller. A shorter start hides the headers, so it does not stand in
// for the whole.
constexpr std::size_t kTellingStart = 512;

// How many bytes there are before the first hole.
std::size_t unbroken_size(const Buffer& buffer) {
  std::uint64_t size = 0;
  for (const Buffer::Piece& piece : buffer.pieces()) {
    if (piece.offset > size) break;
    size = std::max(size, piece.end());
  }
  return size;
}

}  // namespace

Fragments::Fragments(std::size_t max_datagrams, std::size_t max_bytes, const Hasher& hasher,
                     Output output)
    : max_datagrams_(max_datagrams),
      hasher_(hasher),
      output_(std::move(output)),
      pool_(max_bytes),
      fresh_(hasher),
      overdue_(hasher) {}

void Fragments::add(const Datagram& fragment, std::size_t offset, bool more, Instant now) {
  const std::size_t end = offset + fragment.payload.size();
  if (fragment.payload.empty() || end > kMaxDatagram) return;
  const DatagramKey key{fragment.source, fragment.destination, fragment.path, fragment.id,
                        fragment.source.is_v4() ? fragment.protocol : std::uint8_t{0}};
  Table::Entry& entry = entry_for(key, fragment, offset == 0, now);
  Partial& partial = entry.value;
  Buffer& buffer = *partial.buffer;
  buffer.place(offset, fragment.payload);
  partial.depth = std::max(partial.depth, fragment.depth);
  if (!more) partial.size = end;
  if (offset == 0) {
    partial.protocol = fragment.protocol;
    ++partial.starts;
  }

  if (partial.size > 0 && buffer.bytes().size() >= partial.size &&
      unbroken_size(buffer) >= partial.size) {
    const Partial whole = take(entry);
    if (!whole.counted) pass_on(key, whole, true, now);
  } else if (buffer.pieces().size() > kMaxFragments || buffer.bytes().size() > 2 * kMaxDatagram) {
    ++over_cap_;
    give_up(entry, now);
  }
  make_room(now);
}

Fragments::Table::Entry& Fragments::entry_for(const DatagramKey& key, const Datagram& fragment,
                                              bool is_start, Instant now) {
  // Giving up may come back here from a tunnel, and use this very key.
  while (Table::Entry* entry = find(key)) {
    const Partial& partial = entry->value;
    if (!is_start || partial.starts == 0) return *entry;
    const Buffer& held = *partial.buffer;
    const bool copy = !partial.overdue && partial.starts < kMaxStarts &&
                      held.bytes(held.pieces().front())
                          .starts_with(fragment.payload.substr(0, held.pieces().front().size));
    if (copy) return *entry;
    // A new datagram with an old id. Were it ignored, one id would hide a flood.
    give_up(*entry, now);
  }
  Table::Entry& entry = fresh_.insert(key, now);
  entry.value.buffer = pool_.lend();
  return entry;
}

Fragments::Table::Entry* Fragments::find(const DatagramKey& key) const {
  Table::Entry* entry = fresh_.find(key);
  return entry != nullptr ? entry : overdue_.find(key);
}

void Fragments::make_room(Instant now) {
  while (fresh_.size() + overdue_.size() > max_datagrams_ || pool_.over_cap()) {
    Table::Entry* oldest = overdue_.size() > 0 ? overdue_.oldest() : fresh_.oldest();
    if (oldest == nullptr) return;
    ++over_cap_;
    give_up(*oldest, now);
  }
}

// The output may come back to add(), from a tunnel, so `partial` must be out of the tables.
// Returns how many bytes it passed on.
std::size_t Fragments::pass_on(const DatagramKey& key, const Partial& partial, bool whole,
                               Instant now) {
  // With no start it is most likely not SIP at all: the kernel's filter took the start away.
  if (partial.starts == 0) return 0;
  const BufferPool::Lease joined = pool_.lend();
  for (const Buffer::Piece& piece : partial.buffer->pieces()) {
    const std::size_t size = joined->bytes().size();
    if (piece.offset > size) break;
    joined->append(after(partial.buffer->bytes(piece), size - piece.offset));
  }
  const std::string_view payload = joined->bytes().substr(0, whole ? partial.size : kMaxDatagram);
  const std::uint64_t digest = hasher_(payload.substr(0, 8), hash(hasher_, key));
  std::uint64_t& finished = finished_[digest % finished_.size()];
  if (whole) finished = digest;
  if (!whole && finished == digest && partial.starts < kMaxStarts) return 0;

  const int copies = whole ? 1 : partial.starts;
  if (!whole) incomplete_ += copies;
  for (int i = 0; i < copies; ++i) {
    output_({.source = key.source,
             .destination = key.destination,
             .path = key.path,
             .id = key.source.is_v4() ? key.id : 0,
             .protocol = partial.protocol,
             .depth = static_cast<std::uint8_t>(partial.depth + 1),
             .unfinished = !whole,
             .payload = payload},
            now);
  }
  return payload.size();
}

Fragments::Partial Fragments::take(Table::Entry& entry) {
  Partial partial = std::move(entry.value);
  (partial.overdue ? overdue_ : fresh_).erase(entry);
  return partial;
}

void Fragments::give_up(Table::Entry& entry, Instant now) {
  const DatagramKey key = entry.key;
  const Partial partial = take(entry);
  if (!partial.overdue) pass_on(key, partial, false, now);
}

Instant Fragments::fresh_deadline() const {
  return fresh_.size() > 0 ? fresh_.oldest()->touched + kFragmentPatience : kNever;
}

Instant Fragments::deadline() const {
  if (overdue_.size() == 0) return fresh_deadline();
  return std::min(fresh_deadline(), overdue_.oldest()->touched + kFragmentLifetime);
}

void Fragments::expire() {
  const Instant now = deadline();
  if (now != fresh_deadline()) {
    overdue_.erase(*overdue_.oldest());
    return;
  }
  const DatagramKey key = fresh_.oldest()->key;
  Partial partial = take(*fresh_.oldest());
  partial.counted = pass_on(key, partial, false, now) >= kTellingStart;
  partial.overdue = true;
  // Keeping the rest of other traffic would let a later datagram with its id be joined to it.
  if (partial.starts > 0 && find(key) == nullptr)
    overdue_.insert(key, now).value = std::move(partial);
}

void Fragments::report(DecodeStats& stats) const {
  stats.fragments_incomplete = incomplete_;
  stats.fragments_over_cap = over_cap_;
  stats.datagrams_held = fresh_.size() + overdue_.size();
  stats.bytes_held += pool_.held();
}

}  // namespace sipsieve::net
