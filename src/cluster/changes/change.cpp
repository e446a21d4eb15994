#include "sipsieve/cluster/changes/change.hpp"

namespace sipsieve::cluster {

Lift Lift::of(const net::Prefix& addresses, std::optional<std::uint16_t> port, bool manual_too,
              Instant now) {
  return {{addresses, port, std::nullopt, manual_too && !port}, now, now + kRemembered};
}

Lift Lift::of(const policy::Block& block) {
  const policy::Target& target = block.target;
  const auto port = target.is_endpoint() ? std::optional{target.port} : std::nullopt;
  // Dated by the block's start, or it would end a successor that came while it was being told.
  // Other nodes may hold the block for a moment longer than this one would have.
  return {{target.address, port, block.drops}, block.since + 10ms, block.expires + 1s};
}

bool Lift::ends(const policy::Target& target, const policy::Block& details) const {
  if (details.since > at) return false;
  if (details.cause == policy::Cause::manual) {
    return scope.manual_too && scope.addresses.contains(target.address);
  }
  const bool same_port =
      scope.port ? target.is_endpoint() && target.port == *scope.port : !target.is_endpoint();
  if (scope.drops) {
    return details.cause != policy::Cause::failures && scope.drops == details.drops &&
           scope.addresses == target.address && same_port;
  }
  return scope.addresses.overlaps(target.address) && (!scope.port || same_port);
}

}  // namespace sipsieve::cluster
