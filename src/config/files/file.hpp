#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/result.hpp"

// Errors here do not name the file.
namespace sipsieve::config {

// Changes whenever the file does.
struct FileStamp {
  std::uint64_t device = 0;
  std::uint64_t inode = 0;
  std::int64_t size = 0;
  std::int64_t changed_ns = 0;

  bool operator==(const FileStamp&) const = default;
};

// Absent for a file that changed so recently that another write could leave the same stamp.
std::optional<FileStamp> settled_stamp(const std::string& path);

std::string errno_text();

// Up to the end of a file or a pipe.
Result<std::string> read_all(int fd, std::size_t max_size);

// Refuses a pipe or a device, which could keep a reload waiting for ever.
Result<Fd> open_regular_file(const std::string& path);

// Whether any process has the file open for writing. The kernel tells only the file's owner.
enum class Writers : std::uint8_t { none, some, unknown };
Writers writers_of(int fd);

}  // namespace sipsieve::config
