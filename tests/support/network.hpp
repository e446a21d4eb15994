#pragma once

#include <doctest/doctest.h>
#include <sched.h>
#include <unistd.h>

#include <fstream>
#include <string>

namespace sipsieve::test {

// Moves this thread, and all that it starts, to a new network namespace.
inline void enter_new_network() {
  if (::unshare(CLONE_NEWNET) == 0) return;
  const auto user = ::geteuid();
  REQUIRE_MESSAGE(::unshare(CLONE_NEWUSER | CLONE_NEWNET) == 0,
                  "run as root, or allow user namespaces");
  std::ofstream{"/proc/self/uid_map"} << "0 " + std::to_string(user) + " 1";
}

}  // namespace sipsieve::test
