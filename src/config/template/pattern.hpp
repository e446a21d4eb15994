#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "sipsieve/base/result.hpp"

namespace re2 {
class RE2;
}

namespace sipsieve::config {

// A regular expression that runs in linear time, whatever a sender feeds it.
class Pattern {
 public:
  static Result<std::shared_ptr<const Pattern>> compile(const std::string& source);
  explicit Pattern(const std::string& source);
  ~Pattern();

  bool found_in(std::string_view text) const;
  const std::string& source() const;

 private:
  std::unique_ptr<const re2::RE2> expression_;
};

}  // namespace sipsieve::config
