#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace sipsieve::cluster {

// What a version of a document was built on. Times cannot tell that: they show neither whether a
// writer knew an earlier write, nor how old the text of a copied file is.
class History {
 public:
  // Of writes, and of texts. The oldest are forgotten, except for the very first text.
  static constexpr std::size_t kCap = 256;

  static std::optional<History> parse(std::string_view text);
  // The ids of the writes, a slash and the digests of the texts: each 8 hex digits and a comma.
  std::string to_string() const;

  void add_write(std::uint32_t id);
  void add_replaced(std::uint64_t digest);
  // For a hand edit, which may have undone any of them.
  void forget_writes() { writes_.clear(); }

  // Whether this is the version of `other`, or one built on it.
  bool includes(const History& other) const;
  bool has_replaced(std::uint64_t digest) const;
  std::size_t bytes() const { return (writes_.size() + replaced_.size()) * sizeof(std::uint32_t); }

 private:
  std::vector<std::uint32_t> writes_;  // oldest first; the last made this version
  std::vector<std::uint32_t> replaced_;
};

// For two versions that have an `at` and a `history`. Time decides only between versions that
// conflict.
template <typename One, typename Other>
bool supersedes(const One& one, const Other& other) {
  if (other.history.includes(one.history)) return false;
  return one.history.includes(other.history) || one.at > other.at;
}

}  // namespace sipsieve::cluster
