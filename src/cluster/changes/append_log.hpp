#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "sipsieve/base/result.hpp"

namespace sipsieve::cluster {

// A file of lines that outlive the process. What is written is on disk when the call returns.
class AppendLog {
 public:
  explicit AppendLog(std::filesystem::path file) : file_(std::move(file)) {}

  // None if the file is missing or unreadable.
  std::vector<std::string> read() const;
  Result<> append(const std::string& line);
  Result<> replace(const std::vector<std::string>& lines);

  // Whether so many lines are outdated that replace() would pay.
  bool is_bloated(std::size_t current_lines) const { return appended_ > current_lines + 1000; }

 private:
  std::filesystem::path file_;
  std::size_t appended_ = 0;
};

}  // namespace sipsieve::cluster
