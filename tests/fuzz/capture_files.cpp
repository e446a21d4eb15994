// Input: a file for `replay`.
#include "support/capture_files.hpp"

#include "sipsieve/capture/file/replay.hpp"
#include "target.hpp"
#include "unit/capture/wire.hpp"

namespace sipsieve::fuzz {
namespace {

void run_capture_file(std::string_view input) {
  test::Transcript out;
  const auto summary = capture::replay({.files = {test::MemoryFile{input}.path()},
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
  return {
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
