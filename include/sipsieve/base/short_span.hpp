#pragma once

#include <string>

namespace sipsieve {

// A length of time as people read it, in its two largest units: 250ms, 45s, 3m20s, 2d5h.
std::string short_span(double seconds);

}  // namespace sipsieve
