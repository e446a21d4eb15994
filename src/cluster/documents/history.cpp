#include "sipsieve/cluster/documents/history.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace sipsieve::cluster {
namespace {

using Marks = std::vector<std::uint32_t>;

bool parse_marks(std::string_view text, Marks& marks) {
  constexpr std::size_t kDigits = 8;
  for (; text.size() > kDigits && marks.size() < History::kCap; text.remove_prefix(kDigits + 1)) {
    const char* start = text.data();
    const char* end = start + kDigits;
    if (std::from_chars(start, end, marks.emplace_back(), 16).ptr != end || *end != ',') {
      return false;
    }
  }
  return text.empty();
}

std::string format_marks(const Marks& marks) {
  std::string text;
  for (const std::uint32_t mark : marks) text += fmt::format("{:08x},", mark);
  return text;
}

bool holds(const Marks& marks, std::uint32_t mark) {
  return std::ranges::find(marks, mark) != marks.end();
}

}  // namespace

std::optional<History> History::parse(std::string_view text) {
  const std::size_t slash = text.find('/');
  History history;
  if (slash == std::string_view::npos || !parse_marks(text.substr(0, slash), history.writes_) ||
      !parse_marks(text.substr(slash + 1), history.replaced_)) {
    return std::nullopt;
  }
  return history;
}

std::string History::to_string() const {
  return format_marks(writes_) + '/' + format_marks(replaced_);
}

void History::add_write(std::uint32_t id) {
  if (writes_.size() == kCap) writes_.erase(writes_.begin());
  writes_.push_back(id);
}

void History::add_replaced(std::uint64_t digest) {
  if (digest == 0 || has_replaced(digest)) return;
  // The first is the one that images and packages go on handing to new nodes.
  if (replaced_.size() == kCap) replaced_.erase(replaced_.begin() + 1);
  replaced_.push_back(static_cast<std::uint32_t>(digest));
}

bool History::includes(const History& other) const {
  return !other.writes_.empty() && holds(writes_, other.writes_.back());
}

bool History::has_replaced(std::uint64_t digest) const {
  return holds(replaced_, static_cast<std::uint32_t>(digest));
}

}  // namespace sipsieve::cluster
