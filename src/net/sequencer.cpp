#include "sipsieve/net/sequencer.hpp"

#include <algorithm>
#include <utility>

#include "sipsieve/net/bytes.hpp"

namespace sipsieve::net {
namespace {

// A segment further than this from the next byte is taken for a new start.
constexpr std::uint64_t kReach = 1 << 20;
constexpr std::size_t kMaxHeldBytes = std::size_t{256} << 10;
constexpr std::size_t kMaxHeldSegments = 1024;

}  // namespace

void Sequencer::start(std::uint32_t sequence) {
  next_ = (std::uint64_t{1} << 32) + sequence;
  hole_begin_ = hole_end_ = 0;
}

void Sequencer::join(std::uint32_t sequence) {
  start(sequence);
  hole_begin_ = next_ - kReach;
  hole_end_ = next_;
}

std::uint64_t Sequencer::offset_of(std::uint32_t sequence) const {
  return next_ + static_cast<std::int32_t>(sequence - static_cast<std::uint32_t>(next_));
}

Sequencer::Outcome Sequencer::add(std::uint32_t sequence, std::string_view bytes,
                                  std::uint32_t missing, BufferPool& pool, Reader& reader) {
  if (!started() || offset_of(sequence) + kReach - next_ > 2 * kReach) {
    flush(reader);
    reader.skip(0);
    join(sequence);
  }
  const std::uint64_t offset = offset_of(sequence);
  // With its segments cut short, a stream is all gaps and there is nothing to wait for.
  if (offset > next_ && missing > 0) drain(offset, reader);
  if (offset > next_) {
    if (!held_) held_ = pool.lend();
    held_->place(offset, bytes);
    const bool fits =
        held_->bytes().size() <= kMaxHeldBytes && held_->pieces().size() <= kMaxHeldSegments;
    if (!fits) flush(reader);
    return fits ? Outcome::taken : Outcome::over_cap;
  }

  const Outcome outcome = offset < next_ ? Outcome::repeated : Outcome::taken;
  take_late(offset, bytes, reader);
  const std::string_view fresh = after(bytes, next_ - offset);
  next_ += fresh.size();
  if (!fresh.empty()) reader.read(fresh);
  drain(offset + bytes.size() + missing, reader);
  return outcome;
}

void Sequencer::take_late(std::uint64_t offset, std::string_view bytes, Reader& reader) {
  const std::uint64_t begin = std::max(offset, hole_begin_);
  const std::uint64_t end = std::min(offset + bytes.size(), hole_end_);
  // One byte is a keep-alive probe.
  if (begin >= end || bytes.size() == 1) return;
  reader.read_late(bytes.substr(begin - offset, end - begin));
  if (end == hole_end_) {
    hole_end_ = begin;
  } else if (begin == hole_begin_) {
    hole_begin_ = end;
  }
}

// Reads the held pieces that have become next, passing over any gap before `skip_up_to`.
void Sequencer::drain(std::uint64_t skip_up_to, Reader& reader) {
  const auto skip_to = [&](std::uint64_t offset) {
    if (offset > next_) reader.skip(offset - std::exchange(next_, offset));
  };
  if (held_) {
    std::size_t done = 0;
    for (const Buffer::Piece& piece : held_->pieces()) {
      if (piece.offset > std::max(next_, skip_up_to)) break;
      skip_to(piece.offset);
      const std::string_view fresh = after(held_->bytes(piece), next_ - piece.offset);
      next_ += fresh.size();
      if (!fresh.empty()) reader.read(fresh);
      ++done;
    }
    held_->drop_pieces(done);
    if (held_->pieces().empty()) held_.reset();
  }
  skip_to(skip_up_to);
}

void Sequencer::acknowledge(std::uint32_t sequence, Reader& reader) {
  if (!held_) return;
  const std::uint64_t offset = offset_of(sequence);
  if (offset < held_->pieces().front().offset || offset > next_ + 2 * kReach) return;
  drain(std::min(offset, held_->pieces().back().offset), reader);
}

void Sequencer::flush(Reader& reader) {
  if (!held_) return;
  if (hole_begin_ == hole_end_ || hole_end_ + kReach < next_) hole_begin_ = next_;
  hole_end_ = held_->pieces().back().offset;
  drain(hole_end_, reader);
}

}  // namespace sipsieve::net
