#pragma once

#include <string_view>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/net/prefix_set.hpp"

// Arithmetic on ranges of addresses.
namespace sipsieve::lists {

// Appends the fewest prefixes that hold exactly `first` to `last`, which are of one family.
void cover_range(net::Address first, net::Address last, std::vector<net::Prefix>& prefixes);

// Appends what is left of `prefix` without `holes`.
void subtract(const net::Prefix& prefix, const net::PrefixSet& holes,
              std::vector<net::Prefix>& prefixes);

// Private, shared, loopback, link-local, multicast and reserved addresses: those of the operator's
// own networks, which published lists often hold because they should not come from the internet.
const net::PrefixSet& private_ranges();

// Fails for what is more likely a slip than meant: a /0, or a prefix shorter than /8 whose address,
// as `written`, has host bits set.
Result<> check_width(net::Address written, const net::Prefix& prefix);
// The same for ADDR/LEN. Any other text passes.
Result<> check_width(std::string_view text);

}  // namespace sipsieve::lists
