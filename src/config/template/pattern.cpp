#include "config/template/pattern.hpp"

#include <re2/re2.h>

#include <algorithm>

#include "config/read/words.hpp"

namespace sipsieve::config {
namespace {

constexpr std::int64_t kPatternMemory = std::int64_t{1} << 20;
// RE2 parses all of a pattern, at 30 times its size, before it finds that it is too large.
constexpr std::size_t kLongestPattern = std::size_t{256} << 10;

RE2::Options options_for(const std::string& source) {
  RE2::Options options{RE2::Quiet};
  options.set_max_mem(kPatternMemory);
  options.set_never_capture(true);
  // Matched as bytes where that means the same, so that broken UTF-8 cannot slip past a dot.
  const bool unicode = !std::ranges::all_of(source, is_ascii) || source.contains("\\p") ||
                       source.contains("\\P") || source.contains("\\x{");
  if (!unicode) options.set_encoding(RE2::Options::EncodingLatin1);
  return options;
}

}  // namespace

Pattern::Pattern(const std::string& source)
    : expression_(std::make_unique<RE2>(source, options_for(source))) {}

Pattern::~Pattern() = default;

Result<std::shared_ptr<const Pattern>> Pattern::compile(const std::string& source) {
  if (source.size() > kLongestPattern) return failure("can have at most {} bytes", kLongestPattern);
  auto pattern = std::make_shared<const Pattern>(source);
  if (pattern->expression_->ok()) return pattern;
  return failure("{} is not an RE2 pattern: {}", in_quotes(source), pattern->expression_->error());
}

bool Pattern::found_in(std::string_view text) const {
  return expression_->Match({text.data(), text.size()}, 0, text.size(), RE2::UNANCHORED, nullptr,
                            0);
}

const std::string& Pattern::source() const { return expression_->pattern(); }

}  // namespace sipsieve::config
