#pragma once

#include <functional>

#include "cli/commands.hpp"
#include "sipsieve/capture/file/replay.hpp"
#include "sipsieve/config/settings.hpp"

// Reading capture files, as `replay` and `suggest` both do.
namespace sipsieve::cli {

// The command line over the settings.
Outcome<capture::ReplayOptions> replay_options(const CaptureOptions& typed,
                                               const config::Settings& settings);

// Shows progress once the files take long, and prints the warnings.
Outcome<capture::ReplaySummary> read_captures(const Console& console,
                                              capture::ReplayOptions options,
                                              net::Receiver& receiver);

// Which host was taken for the SBC, and on what ground.
std::string describe_sbc(const capture::ReplayOptions& options,
                         const capture::ReplaySummary& summary);

}  // namespace sipsieve::cli
