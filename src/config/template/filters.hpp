#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

// The filters of templates. They work on bytes, as SIP's names are ASCII.
namespace sipsieve::config {

struct FilterInput {
  std::string_view value;
  std::string_view first;  // the arguments
  std::string_view second;
};

struct TemplateFilter {
  std::string_view name;
  std::size_t least_arguments = 0;
  std::size_t most_arguments = 0;
  void (*apply)(const FilterInput& in, std::string& out) = nullptr;  // `out` starts empty
  std::size_t numbers = 0;  // how many of the arguments, from the first, are whole numbers
};

// `split` gives a list, so it only stands before `first` or `last`: the two are one filter here.
inline constexpr std::string_view kSplitFirst = "split | first";
inline constexpr std::string_view kSplitLast = "split | last";

std::span<const TemplateFilter> filters();

}  // namespace sipsieve::config
