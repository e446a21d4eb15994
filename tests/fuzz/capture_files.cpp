// Input: a file for `replay`, or two with "--next--" between them.
#include "support/capture_files.hpp"

#include "sipsieve/capture/file/replay.hpp"
#include "support/compress.hpp"
#include "target.hpp"
#include "unit/capture/wire.hpp"

namespace sipsieve::fuzz {
namespace {

constexpr std::string_view kNextFile = "--next--";

void run_capture_file(std::string_view input) {
  test::Transcript out;
  const std::size_t split = std::min(input.find(kNextFile), input.size());
  const test::MemoryFile first{take_bytes(input, split)};
  take_bytes(input, kNextFile.size());
  const test::MemoryFile second{input};
  std::vector<std::string> files{first.path()};
  if (!input.empty()) files.push_back(second.path());
  const auto summary = capture::replay({.files = std::move(files),
                                        .ports = {5060},
                                        .tls_ports = {5061},
                                        .any_port = true,
                                        .caps = {.fragments = 4, .streams = 4}},
                                       out);
  require(summary || out.lines.empty(), "a file that is refused gives no results");
  require(!summary || summary->complete || !summary->warnings.empty(), "an early end is told");
  require(out.in_order, "time never runs backwards");
}

Seeds capture_file_seeds() {
  using namespace test;
  const std::string line = "REGISTER sip:a SIP/2.0\r\n\r\n";
  const std::string packet = udp(phone_to_sbc(), line);
  const Duration start = std::chrono::years{55};
  const std::string named = udp(phone_to_sbc(), "BYE sip:a SIP/2.0\r\nf: <sip:1@a>;tag=1\r\n\r\n");
  return {
      pcap_header() + pcap_record(start, named, 61) + pcap_record(start + 2min, packet) +
          std::string{kNextFile} + as_gzip(pcap_header() + pcap_record(start + 1s, packet)),
      pcap_header() + pcap_record(start, packet) +
          pcap_record(start + 1s, tcp(phone_to_sbc(), 9, line.substr(0, 12))) +
          pcap_record(start - 1h, fragments(phone_to_sbc(), line, 1, [] { return 3; }).front()) +
          pcap_record(start + 2s, udp(phone_to_sbc().back(), "SIP/2.0 200 OK\r\n\r\n")),
      pcapng_section() + pcapng_interface(net::LinkType::ethernet) +
          pcapng_interface(net::LinkType::raw, 9) +
          pcapng_packet(0, 1'000'000, ethernet(typed(packet))) +
          pcapng_packet(1, 2'000'000'000, packet) + pcapng_block(3, be32(packet.size()) + packet)};
}

}  // namespace

const FuzzTarget kCaptureFiles{"capture_files", capture_file_seeds, run_capture_file};

}  // namespace sipsieve::fuzz
