#include "sipsieve/store/clocks.hpp"

#include <algorithm>
#include <fstream>

namespace sipsieve::store {

Clocks Clocks::read() {
  Clocks clocks{{}, Clock::now(), std::chrono::system_clock::now()};
  std::ifstream{"/proc/sys/kernel/random/boot_id"} >> clocks.boot_id;
  return clocks;
}

Duration elapsed(const Clocks& from, const Clocks& to) {
  const bool same_boot =
      !to.boot_id.empty() && to.boot_id == from.boot_id && to.monotonic >= from.monotonic;
  return same_boot ? to.monotonic - from.monotonic : std::max(to.wall, from.wall) - from.wall;
}

}  // namespace sipsieve::store
