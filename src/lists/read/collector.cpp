#include "lists/read/collector.hpp"

#include "sipsieve/base/text.hpp"
#include "sipsieve/lists/ranges.hpp"

namespace sipsieve::lists {

std::string in_quotes(std::string_view text) {
  return fmt::format("\"{}\"", printable(trim(text), 80));
}

std::string EntryCollector::at(std::size_t line, std::string_view cause) const {
  if (line == 0) return fmt::format("{}: {}", options_.name, cause);
  return fmt::format("{}:{}: {}", options_.name, line, cause);
}

void EntryCollector::refuse(std::size_t line, std::string_view cause) {
  if (!refused()) refusal_ = at(line, cause);
}

bool EntryCollector::cover(const WrittenRange& range, std::size_t line) {
  pieces_.clear();
  if (!range.last) {
    pieces_.push_back(net::Prefix::of(range.first, range.bits.value_or(128)));
  } else if (range.first.is_v4() == range.last->is_v4() && range.first <= *range.last) {
    cover_range(range.first, *range.last, pieces_);
  } else {
    fault(line, [&] {
      return fmt::format("{} to {} is no range: it must run upwards, in one family",
                         net::to_string(range.first), net::to_string(*range.last));
    });
  }
  return !pieces_.empty();
}

void EntryCollector::keep_pieces(std::size_t line) {
  if (content_.entries.size() + exceptions_.size() + pieces_.size() > options_.max_entries) {
    if (refused()) return;
    return refuse(line, fmt::format("a list may have {} entries", options_.max_entries));
  }
  for (const net::Prefix& piece : pieces_) content_.entries.push_back({piece, line});
}

void EntryCollector::add(const WrittenRange& range, std::size_t line) {
  if (!cover(range, line)) return;
  if (const auto width = check_width(range.first, pieces_.front());
      !width && !options_.allow_wide) {
    content_.has_wide = true;
    return fault(line, [&] { return width.error(); });
  }
  keep_pieces(line);
}

void EntryCollector::add_exception(const WrittenRange& range, std::size_t line) {
  if (!cover(range, line)) return;
  exceptions_.insert(exceptions_.end(), pieces_.begin(), pieces_.end());
  pieces_.clear();
  keep_pieces(line);
}

void EntryCollector::add_contrary(const WrittenRange& range, std::size_t line,
                                  std::string_view word) {
  // A rule for everybody else would swallow the narrower exceptions.
  if (net::Prefix::of(range.first, range.bits.value_or(128)).length() > 0)
    add_exception(range, line);
  leave_out(line, [&] {
    return fmt::format("{} is left out, since it is marked {}", net::to_string(range.first),
                       in_quotes(word));
  });
}

Result<ListContent> EntryCollector::finish() && {
  if (!exceptions_.empty()) {
    const net::PrefixSet holes{std::exchange(exceptions_, {})};
    for (const auto& [prefix, line] : std::exchange(content_.entries, {})) {
      if (refused()) break;
      pieces_.clear();
      subtract(prefix, holes, pieces_);
      // An entry inside an exception is the more specific of the two.
      const net::Prefix* around = holes.find(prefix.first);
      if (around != nullptr && around->bits < prefix.bits) pieces_.push_back(prefix);
      keep_pieces(line);
    }
  }
  if (refused()) return std::unexpected(refusal_);
  if (content_.entries.empty() && content_.faults.empty() && !content_.left_out.empty()) {
    return failure("{}, and no entry remains", content_.left_out.front());
  }
  return std::move(content_);
}

}  // namespace sipsieve::lists
