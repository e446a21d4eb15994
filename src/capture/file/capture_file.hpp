#pragma once

#include <bit>
#include <chrono>
#include <cstdint>
#include <expected>
#include <string>
#include <vector>

#include "capture/file/input.hpp"
#include "sipsieve/net/bytes.hpp"
#include "sipsieve/net/packet.hpp"

namespace sipsieve::capture {

// Reads pcap and pcapng. libpcap's reader is not used: it refuses a pcapng file whose interfaces
// differ in link type, hides which interface a packet came from, and copies each packet again.
class CaptureFile {
 public:
  struct OpenError {
    enum class Obstacle : std::uint8_t { empty, other_format, unreadable };

    Obstacle kind;
    std::string why;
  };

  static std::expected<CaptureFile, OpenError> open(const std::string& path);

  // False at the end. `frame.at` is Unix time, and its bytes are valid until the next call.
  bool next(net::Frame& frame) { return blocks_ ? next_block(frame) : next_record(frame); }

  // Why reading ended early. Empty if it did not.
  const std::string& problem() const { return problem_; }
  const Input& input() const { return input_; }
  // Those of the file's links that cannot be decoded.
  const std::vector<net::LinkType>& unknown_links() const { return unknown_links_; }
  // Packets of which the file has only the start, and the longest such start.
  std::uint64_t snapped_packets() const { return snapped_packets_; }
  std::size_t snap_length() const { return snap_length_; }

 private:
  struct RecordedLink {
    net::LinkType type = net::LinkType::ethernet;
    std::uint64_t ticks_per_second = 1'000'000;
    std::int64_t offset_seconds = 0;
  };

  explicit CaptureFile(Input input) : input_(std::move(input)) {}

  template <typename Number>
  Number number(std::string_view bytes, std::size_t at) const {
    const auto value = net::read_native<Number>(bytes, at);
    return swapped_ ? std::byteswap(value) : value;
  }

  bool read_file_header();
  bool next_record(net::Frame& frame);
  bool next_block(net::Frame& frame);
  std::string_view take_block();
  bool read_link(std::string_view body);
  bool read_packet(std::uint32_t type, std::string_view body, net::Frame& frame);
  void add_link(const RecordedLink& link);
  void note_length(const net::Frame& frame, std::size_t on_wire);
  bool cut_short();
  bool damaged();

  Input input_;
  bool blocks_ = false;  // pcapng
  bool swapped_ = false;
  std::uint32_t magic_ = 0;
  std::size_t record_header_ = 0;
  std::int64_t nanoseconds_per_tick_ = 0;
  std::vector<RecordedLink> links_;
  std::vector<net::LinkType> unknown_links_;
  std::string problem_;
  std::uint64_t snapped_packets_ = 0;
  std::size_t snap_length_ = 0;
};

}  // namespace sipsieve::capture
