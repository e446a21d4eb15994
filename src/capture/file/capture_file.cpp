#include "capture/file/capture_file.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "sipsieve/net/decoder.hpp"

namespace sipsieve::capture {
namespace {

constexpr std::uint32_t kPcapMicroseconds = 0xa1b2'c3d4;
constexpr std::uint32_t kPcapNanoseconds = 0xa1b2'3c4d;
constexpr std::uint32_t kPcapModified = 0xa1b2'cd34;  // some routers still write it
constexpr std::size_t kPcapHeader = 24;

constexpr std::uint32_t kSectionBlock = 0x0a0d'0d0a;
constexpr std::uint32_t kByteOrderMark = 0x1a2b'3c4d;
constexpr std::uint32_t kInterfaceBlock = 1;
constexpr std::uint32_t kOldPacketBlock = 2;
constexpr std::uint32_t kSimplePacketBlock = 3;
constexpr std::uint32_t kPacketBlock = 6;
constexpr std::uint16_t kResolutionOption = 9;
constexpr std::uint16_t kOffsetOption = 14;

constexpr std::size_t kMaxRecord = std::size_t{16} << 20;
constexpr std::size_t kMaxLinks = 65536;
constexpr std::int64_t kNanoseconds = 1'000'000'000;

CaptureFile::OpenError describe_other_format(std::string_view start) {
  using enum CaptureFile::OpenError::Obstacle;
  constexpr std::array<std::pair<std::string_view, std::string_view>, 2> kUnpackers{{
      {"BZh", "bzcat"},
      {"\x04\x22\x4d\x18", "lz4cat"},
  }};
  if (start.empty()) return {empty, "it is empty"};
  for (const auto& [magic, program] : kUnpackers) {
    if (start.starts_with(magic)) {
      return {unreadable, fmt::format("only gzip, Zstandard and xz are unpacked: use `{} FILE | "
                                      "sipsieve replay -`",
                                      program)};
    }
  }
  return {other_format, "it is not a pcap or pcapng capture: write one with `tcpdump -w FILE`"};
}

bool is_pcap_magic(std::uint32_t magic) {
  return magic == kPcapMicroseconds || magic == kPcapNanoseconds || magic == kPcapModified;
}

// Zero for a resolution that does not fit.
std::uint64_t ticks_per_second(std::uint8_t resolution) {
  const int exponent = resolution & 0x7f;
  if (resolution != exponent) return exponent < 64 ? std::uint64_t{1} << exponent : 0;
  std::uint64_t ticks = exponent < 20 ? 1 : 0;
  for (int i = 0; i < exponent; ++i) ticks *= 10;
  return ticks;
}

}  // namespace

std::expected<CaptureFile, CaptureFile::OpenError> CaptureFile::open(const std::string& path) {
  const auto unreadable = [](const std::string& why) {
    return std::unexpected(OpenError{OpenError::Obstacle::unreadable, why});
  };
  auto input = Input::open(path);
  if (!input) return unreadable(input.error());
  CaptureFile file{*std::move(input)};
  const std::string_view start = file.input_.peek(kPcapHeader);
  if (!file.input_.error().empty()) return unreadable(file.input_.error());
  const std::uint32_t magic = start.size() < 4 ? 0 : net::read_native<std::uint32_t>(start, 0);
  file.blocks_ = magic == kSectionBlock;
  if (!file.blocks_ && !is_pcap_magic(magic) && !is_pcap_magic(std::byteswap(magic))) {
    return std::unexpected(describe_other_format(start));
  }
  if (start.size() < kPcapHeader) return unreadable("it is truncated inside its header");
  if (!file.blocks_) file.read_file_header();
  return file;
}

bool CaptureFile::read_file_header() {
  const std::string_view header = input_.peek(kPcapHeader);
  if (header.size() < kPcapHeader) return cut_short();
  magic_ = net::read_native<std::uint32_t>(header, 0);
  swapped_ = !is_pcap_magic(magic_);
  const auto format = number<std::uint32_t>(header, 0);
  record_header_ = format == kPcapModified ? 24 : 16;
  nanoseconds_per_tick_ = format == kPcapNanoseconds ? 1 : 1000;
  links_.clear();
  add_link({.type = static_cast<net::LinkType>(number<std::uint32_t>(header, 20) & 0xffff)});
  input_.consume(kPcapHeader);
  return true;
}

void CaptureFile::add_link(const RecordedLink& link) {
  links_.push_back(link);
  if (!net::is_understood(link.type) && std::ranges::count(unknown_links_, link.type) == 0) {
    unknown_links_.push_back(link.type);
  }
}

bool CaptureFile::next_record(net::Frame& frame) {
  std::string_view record = input_.peek(record_header_);
  // Files joined with cat: a header's version and zero time zone cannot be a record's.
  while (record.size() == record_header_ && net::read_native<std::uint32_t>(record, 0) == magic_ &&
         number<std::uint16_t>(record, 4) == 2 && number<std::uint16_t>(record, 6) == 4) {
    if (!read_file_header()) return false;
    record = input_.peek(record_header_);
  }
  if (record.size() < record_header_)
    return !(record.empty() && input_.error().empty()) && cut_short();
  const std::size_t size = record_header_ + number<std::uint32_t>(record, 8);
  if (size > kMaxRecord) return damaged();
  record = input_.peek(size);
  if (record.size() < size) return cut_short();
  input_.consume(size);
  frame.at = Instant{Duration{number<std::uint32_t>(record, 0) * kNanoseconds +
                              number<std::uint32_t>(record, 4) * nanoseconds_per_tick_}};
  frame.link_type = links_.front().type;
  frame.interface = 0;
  frame.bytes = net::after(record, record_header_);
  note_length(frame, number<std::uint32_t>(record, 12));
  return true;
}

// Empty at the end.
std::string_view CaptureFile::take_block() {
  constexpr std::size_t kSmallestBlock = 12;
  std::string_view block = input_.peek(kSmallestBlock);
  if (block.empty() && input_.error().empty()) return {};
  if (block.size() < kSmallestBlock) {
    cut_short();
    return {};
  }
  if (number<std::uint32_t>(block, 0) == kSectionBlock) {
    swapped_ = net::read_native<std::uint32_t>(block, 8) != kByteOrderMark;
    links_.clear();
  }
  const std::size_t size = number<std::uint32_t>(block, 4);
  const bool plausible = size >= kSmallestBlock && size <= kMaxRecord && size % 4 == 0;
  if (plausible) block = input_.peek(size);
  if (plausible && block.size() < size) {
    cut_short();
  } else if (!plausible || number<std::uint32_t>(block, size - 4) != size) {
    damaged();
  } else {
    input_.consume(size);
    return block;
  }
  return {};
}

bool CaptureFile::next_block(net::Frame& frame) {
  for (std::string_view block = take_block(); !block.empty(); block = take_block()) {
    const auto type = number<std::uint32_t>(block, 0);
    const std::string_view body = block.substr(8, block.size() - 12);
    if (type == kPacketBlock || type == kOldPacketBlock || type == kSimplePacketBlock) {
      return read_packet(type, body, frame) || damaged();
    }
    if (type == kInterfaceBlock && !read_link(body)) return damaged();
  }
  return false;
}

bool CaptureFile::read_link(std::string_view body) {
  if (body.size() < 8 || links_.size() == kMaxLinks) return false;
  RecordedLink link{.type = static_cast<net::LinkType>(number<std::uint16_t>(body, 0))};
  for (std::string_view options = body.substr(8); options.size() >= 4;) {
    const auto code = number<std::uint16_t>(options, 0);
    const std::size_t size = number<std::uint16_t>(options, 2);
    const std::string_view value = options.substr(4, size);
    if (code == kResolutionOption && value.size() == 1) {
      link.ticks_per_second = ticks_per_second(net::read8(value, 0));
    } else if (code == kOffsetOption && value.size() == 8) {
      link.offset_seconds = number<std::int64_t>(value, 0);
    }
    options = net::after(options, 4 + (size + 3) / 4 * 4);
  }
  add_link(link);
  return link.ticks_per_second != 0;
}

bool CaptureFile::read_packet(std::uint32_t type, std::string_view body, net::Frame& frame) {
  const bool simple = type == kSimplePacketBlock;  // has no time: it keeps that of the one before
  const std::size_t header = simple ? 4 : 20;
  if (body.size() < header) return false;
  std::size_t index = 0;
  if (type == kPacketBlock) index = number<std::uint32_t>(body, 0);
  if (type == kOldPacketBlock) index = number<std::uint16_t>(body, 0);
  if (index >= links_.size()) return false;
  const RecordedLink& link = links_[index];
  frame.link_type = link.type;
  frame.interface = links_.size() > 1 ? index + 1 : 0;
  frame.bytes = body.substr(header, number<std::uint32_t>(body, simple ? 0 : 12));
  note_length(frame, number<std::uint32_t>(body, simple ? 0 : 16));
  if (simple) return true;

  const std::uint64_t ticks =
      std::uint64_t{number<std::uint32_t>(body, 4)} << 32 | number<std::uint32_t>(body, 8);
  const __int128_t time = __int128_t{ticks} * kNanoseconds / link.ticks_per_second +
                          __int128_t{link.offset_seconds} * kNanoseconds;
  constexpr __int128_t kLatest = __int128_t{1} << 62;
  frame.at = Instant{Duration{static_cast<std::int64_t>(std::clamp<__int128_t>(time, 0, kLatest))}};
  return true;
}

void CaptureFile::note_length(const net::Frame& frame, std::size_t on_wire) {
  constexpr std::size_t kFrameCheck = 4;  // some cards count it and do not keep it
  if (on_wire <= frame.bytes.size() + kFrameCheck) return;
  ++snapped_packets_;
  snap_length_ = std::max(snap_length_, frame.bytes.size());
}

bool CaptureFile::cut_short() {
  problem_ = input_.error().empty() ? "is truncated in the middle of a packet"
                                    : fmt::format("cannot be read on ({})", input_.error());
  return false;
}

bool CaptureFile::damaged() {
  problem_ = fmt::format("is damaged near byte {}", input_.position());
  return false;
}

}  // namespace sipsieve::capture
