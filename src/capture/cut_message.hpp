#pragma once

#include "sipsieve/net/delivery.hpp"

namespace sipsieve::capture {

// For a message whose end was not captured. If headers are lost, it is marked as cut, and loses its
// unfinished line as well: half of a name would read as another name.
void mark_if_cut(net::Delivery& delivery);

}  // namespace sipsieve::capture
