#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/result.hpp"

namespace sipsieve::capture {

// A file or a pipe, read in large pieces and handed out without a further copy.
class Input {
 public:
  static Result<Input> open(const std::string& path);  // "-" is standard input

  // The next `size` bytes, or fewer at the end. Valid until the next peek.
  std::string_view peek(std::size_t size) {
    if (end_ - begin_ < size) fill(size);
    return {buffer_.data() + begin_, std::min(size, end_ - begin_)};
  }
  void consume(std::size_t size) { begin_ += size; }

  std::uint64_t position() const { return read_ - (end_ - begin_); }
  std::optional<std::uint64_t> size() const { return size_; }  // of a regular file
  int error() const { return error_; }                         // of a read that failed

 private:
  Input(Fd fd, std::optional<std::uint64_t> size);
  void fill(std::size_t size);

  Fd fd_;
  std::optional<std::uint64_t> size_;
  std::vector<char> buffer_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::uint64_t read_ = 0;
  int error_ = 0;
};

}  // namespace sipsieve::capture
