#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace sipsieve::net {

class BufferPool;

// Bytes that wait for others: one run, or pieces that each know their place in a stream. Memory
// follows the bytes that came, never an offset or a length that a sender claims.
class Buffer {
 public:
  struct Piece {
    std::uint64_t offset = 0;  // in the stream
    std::uint32_t start = 0;   // in bytes()
    std::uint32_t size = 0;

    std::uint64_t end() const { return offset + size; }
  };

  void append(std::string_view bytes);
  // A piece that lies inside the one before it is not kept.
  void place(std::uint64_t offset, std::string_view bytes);
  void drop_pieces(std::size_t count);

  std::string_view bytes() const { return bytes_; }
  std::span<const Piece> pieces() const { return pieces_; }  // by offset
  std::string_view bytes(const Piece& piece) const {
    return bytes().substr(piece.start, piece.size);
  }

 private:
  friend class BufferPool;
  void account();

  BufferPool* pool_ = nullptr;
  std::size_t footprint_ = 0;
  std::string bytes_;
  std::vector<Piece> pieces_;
};

// Lends buffers, adds up their memory, and keeps a few to lend again. It outlives its leases.
class BufferPool {
 public:
  struct ReturnToPool {
    void operator()(Buffer* buffer) const;
  };
  using Lease = std::unique_ptr<Buffer, ReturnToPool>;

  explicit BufferPool(std::size_t max_bytes);
  BufferPool(const BufferPool&) = delete;
  BufferPool& operator=(const BufferPool&) = delete;

  Lease lend();
  std::size_t held() const { return held_; }
  // The borrower must give up its oldest buffers while this holds.
  bool over_cap() const { return held_ > max_bytes_; }

 private:
  friend class Buffer;

  std::size_t max_bytes_;
  std::size_t held_ = 0;
  std::vector<std::unique_ptr<Buffer>> spare_;
};

}  // namespace sipsieve::net
