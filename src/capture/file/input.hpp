#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/decompressor.hpp"
#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/result.hpp"

namespace sipsieve::capture {

// A file or a pipe, unpacked if it is compressed, read in large pieces and handed out without a
// further copy.
class Input {
 public:
  static Result<Input> open(const std::string& path);  // "-" is standard input

  // The next `size` bytes, or fewer at the end. Valid until the next peek.
  std::string_view peek(std::size_t size) {
    if (end_ - begin_ < size) fill(size);
    return {buffer_.data() + begin_, std::min(size, end_ - begin_)};
  }
  void consume(std::size_t size) { begin_ += size; }

  std::uint64_t position() const { return filled_ - (end_ - begin_); }  // in the unpacked bytes
  std::uint64_t bytes_read() const { return bytes_read_; }              // towards size()
  std::optional<std::uint64_t> size() const { return size_; }           // of a regular file
  // Why the bytes ended early. Empty if they did not.
  const std::string& error() const { return error_; }

 private:
  Input(Fd fd, std::optional<std::uint64_t> size);
  void detect_compression();
  void fill(std::size_t size);
  // These give zero at the end.
  std::size_t read(std::span<char> room);
  std::size_t unpack(std::span<char> room);

  Fd fd_;
  std::optional<std::uint64_t> size_;
  std::vector<char> buffer_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::uint64_t filled_ = 0;
  std::uint64_t bytes_read_ = 0;
  std::string error_;
  std::unique_ptr<Decompressor> decompressor_;
  std::vector<char> packed_buffer_;
  std::string_view packed_;  // what is left in it
};

}  // namespace sipsieve::capture
