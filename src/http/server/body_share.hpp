#pragma once

#include <cstddef>
#include <memory>
#include <utility>

namespace sipsieve::http {

// One connection's part of the memory that large bodies may take together. The cap on connections
// bounds the small ones, which therefore never wait for a large one. For the server's thread.
class BodyShare {
 public:
  static constexpr std::size_t kSmallBody = std::size_t{1} << 20;
  static constexpr std::size_t kAllLargeBodies = std::size_t{96} << 20;

  explicit BodyShare(std::shared_ptr<std::size_t> total) : total_(std::move(total)) {}
  BodyShare(const BodyShare&) = delete;
  BodyShare& operator=(const BodyShare&) = delete;
  ~BodyShare() { release(); }

  // False if there is no room.
  bool grow_to(std::size_t bytes) {
    if (bytes <= kSmallBody || bytes <= own_) return true;
    if (*total_ - own_ + bytes > kAllLargeBodies) return false;
    *total_ += bytes - std::exchange(own_, bytes);
    return true;
  }

  void release() { *total_ -= std::exchange(own_, 0); }

 private:
  std::shared_ptr<std::size_t> total_;
  std::size_t own_ = 0;
};

}  // namespace sipsieve::http
