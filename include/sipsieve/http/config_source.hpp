#pragma once

#include <functional>

#include "sipsieve/config/snapshot.hpp"

namespace sipsieve::http {

// Gives the settings of the moment. For any thread, and never waits.
using ConfigSource = std::function<config::SnapshotPtr()>;

}  // namespace sipsieve::http
