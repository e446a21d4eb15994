#include "cluster/changes/append_log.hpp"

#include <fcntl.h>

#include <cerrno>
#include <fstream>
#include <system_error>

#include "sipsieve/base/fd.hpp"

namespace sipsieve::cluster {
namespace {

std::unexpected<std::string> cannot_write(const std::filesystem::path& file) {
  return failure("cannot write {}: {}", file.string(), std::generic_category().message(errno));
}

Result<> write_durably(const std::filesystem::path& file, int flags, std::string_view bytes) {
  const Fd fd{::open(file.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | flags, 0600)};
  if (!fd) return cannot_write(file);
  while (!bytes.empty()) {
    const ssize_t written = ::write(fd.get(), bytes.data(), bytes.size());
    if (written < 0) return cannot_write(file);
    bytes.remove_prefix(static_cast<std::size_t>(written));
  }
  if (::fdatasync(fd.get()) != 0) return cannot_write(file);
  return {};
}

}  // namespace

Result<> write_file(const std::filesystem::path& file, std::string_view bytes) {
  std::error_code ignored;  // opening the file reports it
  std::filesystem::create_directories(file.parent_path(), ignored);
  const std::filesystem::path draft = file.string() + ".new";
  if (auto written = write_durably(draft, O_TRUNC, bytes); !written) return written;
  if (::rename(draft.c_str(), file.c_str()) != 0) return cannot_write(file);
  const Fd folder{::open(file.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
  if (!folder || ::fsync(folder.get()) != 0) return cannot_write(file);
  return {};
}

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
  // The line break comes first, to close a line that a full disk cut short.
  return write_durably(file_, O_APPEND, "\n" + line);
}

Result<> AppendLog::replace(const std::vector<std::string>& lines) {
  appended_ = 0;
  std::string text;
  for (const std::string& line : lines) text += "\n" + line;
  return write_file(file_, text);
}

}  // namespace sipsieve::cluster
