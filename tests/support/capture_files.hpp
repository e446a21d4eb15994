#pragma once

#include <fmt/core.h>
#include <sys/mman.h>

#include <stdexcept>
#include <string>
#include <string_view>

#include "packets.hpp"
#include "sipsieve/base/fd.hpp"

// Builders of capture files, which are big-endian.
namespace sipsieve::test {

inline std::string pcap_header(net::LinkType link = net::LinkType::raw) {
  return be32(0xa1b2'3c4d) + be16(2) + be16(4) + zeros(8) + be32(262144) +
         be32(static_cast<int>(link));
}

inline std::string pcap_record(Duration unix_time, const std::string& frame,
                               std::size_t snap_length = 262144) {
  const std::string kept = frame.substr(0, snap_length);
  return be32(unix_time / 1s) + be32((unix_time % 1s).count()) + be32(kept.size()) +
         be32(frame.size()) + kept;
}

inline std::string pcapng_block(std::uint32_t type, std::string body) {
  body += zeros(-body.size() % 4);
  return be32(type) + be32(body.size() + 12) + body + be32(body.size() + 12);
}

inline std::string pcapng_section() {
  return pcapng_block(0x0a0d'0d0a, be32(0x1a2b'3c4d) + be16(1) + be16(0) + big_endian(~0ULL, 8));
}

// A tick is ten to the power of minus `resolution` seconds.
inline std::string pcapng_interface(net::LinkType link, int resolution = 6) {
  return pcapng_block(
      1, be16(static_cast<int>(link)) + zeros(6) + be16(9) + be16(1) + be8(resolution) + zeros(7));
}

inline std::string pcapng_packet(int interface, std::uint64_t ticks, const std::string& frame) {
  return pcapng_block(
      6, be32(interface) + big_endian(ticks, 8) + be32(frame.size()) + be32(frame.size()) + frame);
}

// A file that has a path, and is in no folder.
class MemoryFile {
 public:
  explicit MemoryFile(std::string_view bytes) : fd_(memfd_create("test", MFD_CLOEXEC)) {
    if (write(fd_.get(), bytes.data(), bytes.size()) != std::ssize(bytes)) {
      throw std::runtime_error{"cannot write a file in memory"};
    }
  }

  std::string path() const { return fmt::format("/proc/self/fd/{}", fd_.get()); }

 private:
  Fd fd_;
};

}  // namespace sipsieve::test
