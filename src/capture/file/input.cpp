#include "capture/file/input.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstring>
#include <utility>

namespace sipsieve::capture {
namespace {

// Small enough to stay in the processor's second cache, beside the counters.
constexpr std::size_t kReadSize = std::size_t{128} << 10;

}  // namespace

Result<Input> Input::open(const std::string& path) {
  const bool standard = path == "-";
  if (standard && isatty(STDIN_FILENO) != 0) return failure("it is a terminal: pipe a capture in");
  Fd fd{standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                 : ::open(path.c_str(), O_RDONLY | O_CLOEXEC)};
  struct stat status{};
  if (!fd || fstat(fd.get(), &status) != 0) return failure("{}", std::strerror(errno));
  if (S_ISDIR(status.st_mode)) return failure("it is a folder: name the capture files in it");
  std::optional<std::uint64_t> size;
  if (S_ISREG(status.st_mode)) size = status.st_size;
  return Input{std::move(fd), size};
}

Input::Input(Fd fd, std::optional<std::uint64_t> size)
    : fd_(std::move(fd)), size_(size), buffer_(kReadSize) {}

void Input::fill(std::size_t size) {
  std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
  end_ -= std::exchange(begin_, 0);
  if (size > buffer_.size()) buffer_.resize(size);
  while (end_ < size) {
    const ssize_t count = ::read(fd_.get(), buffer_.data() + end_, buffer_.size() - end_);
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) error_ = errno;
    if (count <= 0) return;
    end_ += count;
    read_ += count;
  }
}

}  // namespace sipsieve::capture
