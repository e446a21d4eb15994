#include "sipsieve/net/buffer.hpp"

#include <algorithm>
#include <utility>

namespace sipsieve::net {
namespace {

constexpr std::size_t kSpareBuffers = 64;
constexpr std::size_t kLargestSpare = 16384;

}  // namespace

void Buffer::append(std::string_view bytes) {
  bytes_.append(bytes);
  account();
}

void Buffer::place(std::uint64_t offset, std::string_view bytes) {
  const auto next = std::ranges::upper_bound(pieces_, offset, {}, &Piece::offset);
  if (next != pieces_.begin() && std::prev(next)->end() >= offset + bytes.size()) return;
  pieces_.insert(next, {offset, static_cast<std::uint32_t>(bytes_.size()),
                        static_cast<std::uint32_t>(bytes.size())});
  append(bytes);
}

void Buffer::drop_pieces(std::size_t count) {
  pieces_.erase(pieces_.begin(), pieces_.begin() + static_cast<std::ptrdiff_t>(count));
}

void Buffer::account() {
  pool_->held_ -= footprint_;
  footprint_ = sizeof(Buffer) + bytes_.capacity() + pieces_.capacity() * sizeof(Piece);
  pool_->held_ += footprint_;
}

BufferPool::BufferPool(std::size_t max_bytes) : max_bytes_(max_bytes) {
  spare_.reserve(kSpareBuffers);
}

BufferPool::Lease BufferPool::lend() {
  if (spare_.empty()) spare_.push_back(std::make_unique<Buffer>());
  Lease lease{spare_.back().release()};
  spare_.pop_back();
  lease->pool_ = this;
  return lease;
}

void BufferPool::ReturnToPool::operator()(Buffer* buffer) const {
  std::unique_ptr<Buffer> owned{buffer};
  BufferPool& pool = *owned->pool_;
  const std::size_t footprint = std::exchange(owned->footprint_, 0);
  pool.held_ -= footprint;
  if (footprint > kLargestSpare || pool.spare_.size() == kSpareBuffers) return;
  owned->bytes_.clear();
  owned->pieces_.clear();
  pool.spare_.push_back(std::move(owned));
}

}  // namespace sipsieve::net
