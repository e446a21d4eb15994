#include "capture/opened_connections.hpp"

#include <algorithm>
#include <string_view>

#include "sipsieve/net/opened_connection.hpp"

namespace sipsieve::capture {
namespace {

constexpr std::size_t kMostBegun = 1024;

bool starts_with_sip(std::string_view bytes) {
  return std::ranges::any_of(net::kSipStarts,
                             [bytes](std::string_view start) { return bytes.starts_with(start); });
}

}  // namespace

OpenedConnections::OpenedConnections(std::size_t most, const Hasher& hasher)
    : most_(std::max<std::size_t>(most, 1)), begun_(hasher), followed_(hasher) {}

bool OpenedConnections::follow_sent(const net::Packet& segment) {
  const OpenedKey key{segment.destination, segment.source.port};
  if (segment.has(net::Packet::kSyn)) {
    if (segment.has(net::Packet::kAck)) return false;
    if (auto* const earlier = followed_.find(key)) followed_.erase(*earlier);
    if (!renew(begun_, key, segment.at)) add(begun_, kMostBegun, key, segment.at);
    return false;
  }
  if (renew(followed_, key, segment.at)) return true;
  // A connection may be older than the capture. Then only its port shows which side opened it.
  const bool opened = key.sbc_port >= net::kFirstEphemeralPort || begun_.find(key) != nullptr;
  if (!opened || !starts_with_sip(segment.payload)) return false;
  add(followed_, most_, key, segment.at);
  return true;
}

bool OpenedConnections::follow_received(const net::Packet& segment) {
  return !segment.has(net::Packet::kSyn) &&
         renew(followed_, {segment.source, segment.destination.port}, segment.at);
}

bool OpenedConnections::renew(OpenedTable& table, const OpenedKey& key, Instant now) {
  auto* const entry = table.find(key);
  if (entry != nullptr) table.touch(*entry, now);
  return entry != nullptr;
}

void OpenedConnections::add(OpenedTable& table, std::size_t most, const OpenedKey& key,
                            Instant now) {
  if (table.size() >= most) table.erase(*table.oldest());
  table.insert(key, now);
}

}  // namespace sipsieve::capture
