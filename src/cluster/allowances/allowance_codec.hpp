#pragma once

#include <string>
#include <string_view>

#include "cluster/redis/timebase.hpp"
#include "sipsieve/base/result.hpp"
#include "sipsieve/cluster/allowances/allowance_table.hpp"

namespace sipsieve::cluster {

// One line, in Redis and on disk: the version, the stamp until which it is kept, and a JSON object.
std::string encode_allowance(const Allowance& allowance, const Timebase& timebase);
Result<Allowance> decode_allowance(std::string_view line, const Timebase& timebase, Instant now);

}  // namespace sipsieve::cluster
