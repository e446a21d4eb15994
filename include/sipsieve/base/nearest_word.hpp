#pragma once

#include <optional>
#include <span>
#include <string_view>

namespace sipsieve {

// Of `names`, which is not empty, the one that `word` was most likely meant to be.
std::string_view nearest_word(std::string_view word, std::span<const std::string_view> names);

// The same, but only if `word` is a slip of the keys or an abbreviation away from it.
std::optional<std::string_view> misspelt_word(std::string_view word,
                                              std::span<const std::string_view> names);

}  // namespace sipsieve
