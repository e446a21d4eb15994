#pragma once

#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "cluster/redis/timebase.hpp"
#include "sipsieve/base/result.hpp"
#include "sipsieve/cluster/changes/change.hpp"
#include "sipsieve/policy/sharing.hpp"

// The form that changes and counts have in Redis. Reading trusts nothing.
namespace sipsieve::cluster {

// One line: the stamp at which the change was made, a space, and a JSON object.
std::string encode(const Change& change, const Timebase& timebase);
Result<Change> decode(std::string_view line, const Timebase& timebase, Instant now);

// The ends of the names of Redis's two streams. The first release follows only the first, and logs
// whatever it cannot read, so the second carries all that it would refuse or misread.
inline constexpr std::array<std::string_view, 2> kStreamSuffixes{"", "2"};
std::size_t stream_of(const Change& change);

// Where Redis keeps a change for nodes that come later. Of two with one name the later stays.
struct Retention {
  std::string name;  // empty: it is not kept
  Instant until;
};
Retention keeping_of(const Change& change, Instant now);
Instant made_at(const Change& change);

// Only the node that wrote a handle reads it.
std::string encode_handle(const policy::SharedHandle& handle);
std::optional<policy::SharedHandle> decode_handle(std::string_view bytes);

std::string encode_bins(std::span<const policy::SharedBin> bins, const Timebase& timebase);
// Adds to `bins`. False, with nothing added, if the bytes are not such a list.
bool decode_bins(std::string_view bytes, const Timebase& timebase,
                 std::vector<policy::SharedBin>& bins);

// system.toml, or ID.toml in one of the folders of documents.
bool is_document_name(std::string_view name);

}  // namespace sipsieve::cluster
