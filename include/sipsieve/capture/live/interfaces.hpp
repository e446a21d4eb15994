#pragma once

#include <span>
#include <string>

#include "sipsieve/base/result.hpp"

namespace sipsieve::capture {

// Fails, and names the interfaces that this host has, if one of `names` is neither among them nor
// "any".
Result<> check_interfaces(std::span<const std::string> names);

}  // namespace sipsieve::capture
