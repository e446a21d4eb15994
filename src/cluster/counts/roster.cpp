#include "cluster/counts/roster.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "sipsieve/base/text.hpp"

namespace sipsieve::cluster {
namespace {

// Demand travels as a whole number of these parts, so that it cannot be negative or not a number.
constexpr double kDemandParts = 10'000;

template <typename Number>
bool take_number(std::string_view& text, Number& number) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  text.remove_prefix(static_cast<std::size_t>(end - text.data()));
  if (error != std::errc{} || !text.starts_with(' ')) return false;
  text.remove_prefix(1);
  return true;
}

}  // namespace

std::string encode_member(const ClusterMember& member) {
  const double parts = std::min<double>(member.demand * kDemandParts, UINT32_MAX);
  return fmt::format("{} {} {}", member.digest, static_cast<std::uint32_t>(parts), member.name);
}

std::optional<ClusterMember> decode_member(std::string_view text) {
  ClusterMember member;
  std::uint32_t parts = 0;
  if (!take_number(text, member.digest) || !take_number(text, parts)) return std::nullopt;
  member.demand = parts / kDemandParts;
  member.name = printable(text);
  return member;
}

}  // namespace sipsieve::cluster
