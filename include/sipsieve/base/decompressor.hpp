#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "sipsieve/base/result.hpp"

namespace sipsieve {

// Unpacks gzip, Zstandard or xz piece by piece. Streams that were joined with cat read as one.
class Decompressor {
 public:
  static constexpr std::size_t kMagicSize = 6;

  // For data whose first kMagicSize bytes are `start`. Null if it is in none of the formats.
  static std::unique_ptr<Decompressor> detect(std::string_view start);

  virtual ~Decompressor() = default;

  // Takes from the front of `input` and returns how much it wrote to `output`, which must not be
  // empty. Zero means that it needs more input, or that there is a problem.
  std::size_t unpack(std::string_view& input, std::span<char> output);
  // Call when the input has ended and unpack() has returned zero: a stream may be unfinished.
  void finish();

  // Empty, or why the data cannot be read on: "its gzip data is truncated".
  const std::string& problem() const { return problem_; }

 protected:
  enum class StreamState : unsigned char { inside, ended, damaged, too_demanding };

  explicit Decompressor(std::string_view format) : format_(format) {}

 private:
  // Advances both views. After `ended`, the next call begins another stream.
  virtual StreamState step(std::string_view& input, std::span<char>& output) = 0;

  std::string_view format_;
  StreamState status_ = StreamState::inside;
  std::string problem_;
};

// `bytes` unpacked, or as they are if they are not compressed. Fails once it passes `max_bytes`.
Result<std::string> decompress(std::string bytes, std::size_t max_bytes);

}  // namespace sipsieve
