#include "cluster/changes/append_log.hpp"

#include <fcntl.h>

#include <cerrno>
#include <fstream>
#include <system_error>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/config/files/write_file.hpp"

namespace sipsieve::cluster {

std::vector<std::string> AppendLog::read() const {
  std::vector<std::string> lines;
  std::ifstream in{file_};
  for (std::string line; std::getline(in, line);) {
    if (!line.empty()) lines.push_back(line);
  }
  return lines;
}

Result<> AppendLog::append(const std::string& line) {
  ++appended_;
  const Fd fd{::open(file_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600)};
  // The line break comes first, to close a line that a full disk cut short.
  if (fd && config::write_and_sync(fd.get(), "\n" + line)) return {};
  return failure("cannot write {}: {}", file_.string(), std::generic_category().message(errno));
}

Result<> AppendLog::replace(const std::vector<std::string>& lines) {
  appended_ = 0;
  std::string text;
  for (const std::string& line : lines) text += "\n" + line;
  return config::write_file(file_, text, 0600);
}

}  // namespace sipsieve::cluster
