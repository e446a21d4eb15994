#include "capture/live/provenance.hpp"

#include <algorithm>
#include <utility>

namespace sipsieve::capture {

void Provenance::configure(HostInterfaces host, bool all_interfaces, bool promiscuous) {
  host_ = std::move(host);
  all_interfaces_ = all_interfaces;
  promiscuous_ = promiscuous;
  std::erase_if(facing_sbc_, [&](std::uint32_t index) { return host_.find(index) == nullptr; });
}

bool Provenance::faces_sbc(std::uint32_t interface) const {
  return std::ranges::find(facing_sbc_, interface) != facing_sbc_.end();
}

bool Provenance::reaches_sbc(const net::Packet& packet) {
  using enum net::Path::Way;
  const auto [index, way] = packet.path;
  if (way != sent && way != overheard) return true;
  const Interface* interface = host_.find(index);
  if (host_.addresses.contains(packet.destination.address)) {
    // The kernel drops it, unless a bridge takes it up: and then the bridge shows it too.
    return way == overheard && !all_interfaces_ && interface != nullptr && interface->enslaved;
  }
  if (way == sent && interface != nullptr && !faces_sbc(index)) facing_sbc_.push_back(index);
  return true;
}

bool Provenance::comes_from_sbc(const net::Packet& packet) const {
  using enum net::Path::Way;
  const auto [index, way] = packet.path;
  if (way == sent || way == looped) return true;
  if (host_.addresses.contains(packet.source.address)) return false;
  if (way == mirrored || faces_sbc(index)) return true;
  const Interface* interface = host_.find(index);
  const bool mirror_port =
      interface != nullptr && !interface->enslaved && (promiscuous_ || !interface->addressed);
  return way == overheard && mirror_port;
}

}  // namespace sipsieve::capture
