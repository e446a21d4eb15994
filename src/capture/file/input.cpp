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
  std::optional<std::uint64_t> size;
  if (S_ISREG(status.st_mode)) size = status.st_size;
  Input input{std::move(fd), size};
  input.detect_compression();
  return input;
}

Input::Input(Fd fd, std::optional<std::uint64_t> size)
    : fd_(std::move(fd)), size_(size), buffer_(kReadSize) {}

void Input::detect_compression() {
  decompressor_ = Decompressor::detect(peek(Decompressor::kMagicSize));
  if (!decompressor_) return;
  packed_buffer_ = std::exchange(buffer_, std::vector<char>(kReadSize));
  packed_ = {packed_buffer_.data(), end_};
  filled_ = end_ = 0;
}

void Input::fill(std::size_t size) {
  std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
  end_ -= std::exchange(begin_, 0);
  if (size > buffer_.size()) buffer_.resize(size);
  while (end_ < size && error_.empty()) {
    const auto room = std::span{buffer_}.subspan(end_);
    const std::size_t count = decompressor_ ? unpack(room) : read(room);
    if (count == 0) return;
    end_ += count;
    filled_ += count;
  }
}

std::size_t Input::read(std::span<char> room) {
  ssize_t count = 0;
  do {
    count = ::read(fd_.get(), room.data(), room.size());
  } while (count < 0 && errno == EINTR);
  if (count < 0) error_ = std::strerror(errno);
  if (count <= 0) return 0;
  bytes_read_ += count;
  return count;
}

std::size_t Input::unpack(std::span<char> room) {
  while (decompressor_->problem().empty()) {
    if (const std::size_t count = decompressor_->unpack(packed_, room)) return count;
    if (!decompressor_->problem().empty()) break;
    packed_ = {packed_buffer_.data(), read(packed_buffer_)};
    if (!packed_.empty()) continue;
    decompressor_->finish();
    break;
  }
  if (error_.empty()) error_ = decompressor_->problem();
  return 0;
}

}  // namespace sipsieve::capture
