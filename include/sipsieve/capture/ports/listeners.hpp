#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "sipsieve/net/address.hpp"

namespace sipsieve::capture {

struct ListeningSocket {
  net::Endpoint endpoint;  // with the unspecified address if it takes any
  std::string program;     // only if that is a known SIP server, and this process may see it
};

// Those of this network namespace: listening TCP sockets and unconnected UDP ones.
std::vector<ListeningSocket> listening_sockets(const std::filesystem::path& proc = "/proc");

}  // namespace sipsieve::capture
