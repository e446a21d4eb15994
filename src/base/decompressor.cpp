#include "sipsieve/base/decompressor.hpp"

#define ZLIB_CONST
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <cstdint>
#include <new>
#include <vector>

namespace sipsieve {
namespace {

// A stream's header says how much history it needs. `xz -9` and `zstd --ultra -22` stay below this.
constexpr int kMaxWindowLog = 28;
constexpr std::size_t kMaxWindow = std::size_t{1} << kMaxWindowLog;

class GzipDecompressor final : public Decompressor {
 public:
  GzipDecompressor() : Decompressor("gzip") {
    constexpr int kGzipHeader = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kGzipHeader) != Z_OK) throw std::bad_alloc();
  }
  GzipDecompressor(GzipDecompressor&&) = delete;
  ~GzipDecompressor() override { inflateEnd(&stream_); }

 private:
  StreamState step(std::string_view& input, std::span<char>& output) override {
    constexpr std::size_t kMaxPiece = std::size_t{1} << 30;  // zlib counts in 32 bits
    const std::size_t offered = std::min(input.size(), kMaxPiece);
    const std::size_t space = std::min(output.size(), kMaxPiece);
    stream_.next_in = reinterpret_cast<const Bytef*>(input.data());
    stream_.avail_in = static_cast<uInt>(offered);
    stream_.next_out = reinterpret_cast<Bytef*>(output.data());
    stream_.avail_out = static_cast<uInt>(space);
    const int code = inflate(&stream_, Z_NO_FLUSH);
    input.remove_prefix(offered - stream_.avail_in);
    output = output.subspan(space - stream_.avail_out);
    if (code == Z_OK || code == Z_BUF_ERROR) return StreamState::inside;
    return code == Z_STREAM_END && inflateReset(&stream_) == Z_OK ? StreamState::ended
                                                                  : StreamState::damaged;
  }

  z_stream stream_{};
};

class ZstdDecompressor final : public Decompressor {
 public:
  ZstdDecompressor() : Decompressor("Zstandard") {
    if (!stream_) throw std::bad_alloc();
    ZSTD_DCtx_setParameter(stream_.get(), ZSTD_d_windowLogMax, kMaxWindowLog);
  }

 private:
  StreamState step(std::string_view& input, std::span<char>& output) override {
    // A call that fails does not say what it wrote, so it is given one block at a time.
    ZSTD_inBuffer from{input.begin(), std::min(input.size(), wanted_), 0};
    ZSTD_outBuffer to{output.data(), output.size(), 0};
    const std::size_t code = ZSTD_decompressStream(stream_.get(), &to, &from);
    if (ZSTD_isError(code) != 0) {
      return ZSTD_getErrorCode(code) == ZSTD_error_frameParameter_windowTooLarge
                 ? StreamState::too_demanding
                 : StreamState::damaged;
    }
    input.remove_prefix(from.pos);
    output = output.subspan(to.pos);
    wanted_ = std::max<std::size_t>(code, 1);
    return code == 0 ? StreamState::ended : StreamState::inside;
  }

  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> stream_{ZSTD_createDCtx(), ZSTD_freeDCtx};
  std::size_t wanted_ = 1;
};

class XzDecompressor final : public Decompressor {
 public:
  XzDecompressor() : Decompressor("xz") { begin_stream(); }
  XzDecompressor(XzDecompressor&&) = delete;
  ~XzDecompressor() override { lzma_end(&stream_); }

 private:
  void begin_stream() {
    if (lzma_stream_decoder(&stream_, kMaxWindow, 0) != LZMA_OK) throw std::bad_alloc();
  }

  StreamState step(std::string_view& input, std::span<char>& output) override {
    stream_.next_in = reinterpret_cast<const std::uint8_t*>(input.data());
    stream_.avail_in = input.size();
    stream_.next_out = reinterpret_cast<std::uint8_t*>(output.data());
    stream_.avail_out = output.size();
    const lzma_ret code = lzma_code(&stream_, LZMA_RUN);
    input.remove_prefix(input.size() - stream_.avail_in);
    output = output.last(stream_.avail_out);
    if (code == LZMA_OK || code == LZMA_BUF_ERROR) return StreamState::inside;
    if (code == LZMA_MEMLIMIT_ERROR) return StreamState::too_demanding;
    if (code != LZMA_STREAM_END) return StreamState::damaged;
    begin_stream();
    return StreamState::ended;
  }

  lzma_stream stream_{};
};

// pzstd begins with a frame that is to be skipped.
bool starts_zstd(std::string_view start) {
  return start.starts_with("\x28\xb5\x2f\xfd") ||
         (start.size() >= 4 && (start[0] & 0xf0) == 0x50 && start.substr(1, 3) == "\x2a\x4d\x18");
}

}  // namespace

std::unique_ptr<Decompressor> Decompressor::detect(std::string_view start) {
  if (start.starts_with("\x1f\x8b")) return std::make_unique<GzipDecompressor>();
  if (starts_zstd(start)) return std::make_unique<ZstdDecompressor>();
  if (start.starts_with("\xfd\x37zXZ")) return std::make_unique<XzDecompressor>();
  return nullptr;
}

std::size_t Decompressor::unpack(std::string_view& input, std::span<char> output) {
  std::span<char> space = output;
  while (problem_.empty() && !space.empty()) {
    if (status_ == StreamState::ended) {
      // Zeros may pad a stream.
      input.remove_prefix(std::min(input.find_first_not_of('\0'), input.size()));
      if (input.empty()) break;
    }
    const std::size_t before = input.size() + space.size();
    status_ = step(input, space);
    if (status_ == StreamState::damaged) problem_ = fmt::format("its {} data is damaged", format_);
    if (status_ == StreamState::too_demanding) {
      problem_ =
          fmt::format("its {} data needs more than {} MiB to unpack", format_, kMaxWindow >> 20);
    }
    if (status_ == StreamState::inside && input.size() + space.size() == before) break;
  }
  return output.size() - space.size();
}

void Decompressor::finish() {
  if (status_ == StreamState::inside) problem_ = fmt::format("its {} data is truncated", format_);
}

Result<std::string> decompress(std::string bytes, std::size_t max_bytes) {
  const auto decompressor = Decompressor::detect(bytes);
  if (!decompressor) return bytes;
  std::string_view input = bytes;
  std::string whole;
  std::vector<char> piece(std::size_t{64} << 10);
  while (const std::size_t size = decompressor->unpack(input, piece)) {
    if (size > max_bytes - whole.size()) return failure("it unpacks to over {} bytes", max_bytes);
    whole.append(piece.data(), size);
  }
  decompressor->finish();
  if (!decompressor->problem().empty()) return std::unexpected(decompressor->problem());
  return whole;
}

}  // namespace sipsieve
