#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "sipsieve/config/diagnostic.hpp"

namespace sipsieve::config {

// Gathers what is wrong with one file, or with one body sent to the API.
class FaultList {
 public:
  explicit FaultList(std::string_view file = {});

  void error(std::uint32_t line, std::string_view key, std::string_view message);
  void warning(std::uint32_t line, std::string_view key, std::string_view message);

  const Diagnostics& errors() const { return errors_; }  // by line
  const Diagnostics& warnings() const { return warnings_; }
  // Further errors are not kept.
  bool is_full() const;

 private:
  void add(Diagnostics& list, std::uint32_t line, std::string_view key, std::string_view message);

  std::string file_;
  Diagnostics errors_;
  Diagnostics warnings_;
};

void append(Diagnostics& to, const Diagnostics& more);

}  // namespace sipsieve::config
