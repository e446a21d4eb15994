#pragma once

#include <string>
#include <vector>

#include "cli/documents.hpp"
#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/suggest/peaks.hpp"

namespace sipsieve::cli {

// What to know before trusting a suggestion. Its system.toml starts with these.
std::vector<std::string> doubts_about(const suggest::PeakReport& report,
                                      const config::Snapshot& current);

// Limit documents with `headroom` times the peaks. system.toml alone lets all the measured traffic
// through, carriers too; each account's document then narrows that to the account's own traffic.
// No device or source limit is below `shipped`'s, and after a short measurement no limit is below
// `current`'s.
DocumentTexts suggest_documents(const suggest::PeakReport& report, const config::Snapshot& current,
                                const config::Snapshot& shipped, double headroom);

// Traffic says nothing about [failures], so each document gets the section that it has in
// `current`. A system.toml that has none gets `shipped`'s.
void keep_failures(DocumentTexts& documents, const config::Snapshot& current,
                   const config::Snapshot& shipped);

// A line for each limit in an existing account document that is below its peak.
std::vector<std::string> limits_below_peaks(const suggest::PeakReport& report,
                                            const config::Snapshot& current);

}  // namespace sipsieve::cli
