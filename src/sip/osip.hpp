#pragma once

#include <string_view>

#include "sipsieve/sip/identity.hpp"

namespace sipsieve::sip {

// What libosip2 makes of the value of a From or To header. It allocates, and takes microseconds.
bool read_with_osip(std::string_view value, Identity& out);

}  // namespace sipsieve::sip
