#include "config/read/fault_list.hpp"

#include <algorithm>

#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

constexpr std::size_t kMostDiagnostics = 200;
constexpr std::size_t kLongestDiagnostic = 1'000;

}  // namespace

FaultList::FaultList(std::string_view file) : file_(printable(file, kLongestDiagnostic)) {}

void FaultList::error(std::uint32_t line, std::string_view key, std::string_view message) {
  add(errors_, line, key, message);
}

void FaultList::warning(std::uint32_t line, std::string_view key, std::string_view message) {
  add(warnings_, line, key, message);
}

bool FaultList::is_full() const { return errors_.size() > kMostDiagnostics; }

void FaultList::add(Diagnostics& list, std::uint32_t line, std::string_view key,
                    std::string_view message) {
  if (list.size() < kMostDiagnostics) {
    list.insert(std::ranges::upper_bound(list, line, {}, &Diagnostic::line),
                {file_, line, printable(key), printable(message, kLongestDiagnostic)});
  } else if (list.size() == kMostDiagnostics) {
    list.push_back({file_, 0, "", "there are more, which are not shown"});
  }
}

void append(Diagnostics& to, const Diagnostics& more) {
  to.insert(to.end(), more.begin(), more.end());
}

}  // namespace sipsieve::config
