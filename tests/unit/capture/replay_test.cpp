#include "sipsieve/capture/file/replay.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <array>

#include "support/capture_files.hpp"
#include "support/compress.hpp"
#include "support/samples.hpp"
#include "wire.hpp"

namespace sipsieve::test {
namespace {

constexpr Duration kRecorded = std::chrono::years{55};

struct Replayed {
  explicit Replayed(const std::string& bytes, bool any_port = false)
      : summary(capture::replay({.files = {MemoryFile{bytes}.path()},
                                 .ports = {5060},
                                 .tls_ports = {5061},
                                 .any_port = any_port},
                                transcript)) {}

  std::vector<Duration> times() const {
    std::vector<Duration> since_start;
    since_start.reserve(transcript.times.size());
    for (const Instant at : transcript.times) since_start.push_back(at - capture::kReplayStart);
    return since_start;
  }

  Transcript transcript;
  Result<capture::ReplaySummary> summary;
};

std::string one_register() { return udp(phone_to_sbc(), request("REGISTER")); }

std::string file_of(const std::vector<std::string>& packets) {
  std::string file = pcap_header();
  Duration time = kRecorded;
  for (const std::string& packet : packets) file += pcap_record(time += 1ms, packet);
  return file;
}

std::vector<Duration> replayed_times(const std::vector<Duration>& stamps) {
  std::string file = pcap_header();
  for (const Duration stamp : stamps) file += pcap_record(kRecorded + stamp, one_register());
  return Replayed{file}.times();
}

Lines found_sbc(const std::vector<std::string>& packets) {
  const Replayed replayed{file_of(packets)};
  Lines addresses;
  for (const net::Prefix& prefix : replayed.summary->sbc) addresses.push_back(to_string(prefix));
  return addresses;
}

std::array<std::uint64_t, 4> seen_in(const std::filesystem::path& path) {
  const Replayed replayed{read_file(path), true};
  REQUIRE(replayed.summary);
  const sip::MessageCounts& seen = replayed.summary->elsewhere;
  std::array counts{seen.registers, seen.invites, seen.other, seen.responses};
  for (std::string_view line : replayed.transcript.lines) {
    if (line.starts_with("out ")) line.remove_prefix(4);
    if (line == "opaque" || line == "connection") continue;
    ++counts[line.starts_with("REGISTER") ? 0
             : line.starts_with("INVITE") ? 1
             : line[0] > '9'              ? 2
                                          : 3];
  }
  return counts;
}

}  // namespace

TEST_CASE("the public captures give tshark's counts") {
  const auto folder = samples("captures");
  if (!folder) return;
  std::istringstream index{read_file(*folder / "INDEX.tsv")};
  std::string row;
  int files = 0;
  for (std::getline(index, row); std::getline(index, row); ++files) {
    std::istringstream fields{row};
    std::array<std::string, 4> text;
    std::array<std::uint64_t, 4> counts{};
    for (std::string& field : text) std::getline(fields, field, '\t');
    for (std::uint64_t& count : counts) fields >> count;
    // tshark does not count a first fragment that is never finished.
    if (text[0] == "fragmented_udp_sip.pcap") ++counts[1];
    CAPTURE(text[0]);
    CHECK(seen_in(*folder / text[0]) == counts);
  }
  CHECK(files >= 19);
}

TEST_CASE("pcapng may mix links and resolutions, and a packet on two interfaces counts once") {
  const std::string frame = ethernet(typed(one_register()));
  const Replayed replayed{
      pcapng_section() + pcapng_interface(net::LinkType::ethernet) +
      pcapng_interface(net::LinkType::raw, 9) + pcapng_block(5, zeros(12)) +
      pcapng_packet(0, 1'000'000, frame) + pcapng_packet(1, 1'000'000'500, one_register()) +
      pcapng_packet(1, 3'000'000'000, one_register()) + pcapng_section() +
      pcapng_interface(net::LinkType::raw, 3) + pcapng_packet(0, 4'000, one_register())};
  CHECK(replayed.times() == std::vector<Duration>{0s, 2s, 3s});
  CHECK(replayed.summary->warnings.empty());
}

TEST_CASE("a file that is cut anywhere gives the results so far") {
  const std::string packet = pcapng_packet(0, 1, one_register());
  const std::string pcapng = pcapng_section() + pcapng_interface(net::LinkType::raw) + packet;
  for (const auto& [start, record] :
       {std::pair{file_of({one_register()}), pcap_record(kRecorded, one_register())},
        std::pair{pcapng, packet}}) {
    for (const std::size_t size : {1, 11, 12, 16, 100}) {
      const Replayed replayed{start + record.substr(0, size)};
      CHECK(replayed.transcript.lines == Lines{"REGISTER 1001"});
      CHECK_FALSE(replayed.summary->complete);
      CHECK(replayed.summary->warnings.at(0).contains("is truncated"));
    }
    CHECK(Replayed{start + std::string(64, '\xee')}.summary->warnings.at(0).contains("is damaged"));
  }
}

TEST_CASE("files that were joined with cat are read to the end") {
  CHECK(Replayed{file_of({one_register()}) + file_of({one_register()})}.summary->packets == 2);
}

TEST_CASE("a compressed file reads as the plain one does, and as far as it goes") {
  std::vector<std::string> packets(2000);
  for (std::size_t i = 0; i < packets.size(); ++i) {
    packets[i] = udp(phone_to_sbc(), request("REGISTER", fmt::format("{}@a", i * 7919)));
  }
  const std::string file = file_of(packets);
  const Replayed plain{file};
  for (const auto pack : kCompressors) {
    const std::string packed = pack(file);
    const Replayed whole{packed};
    CHECK(whole.transcript.lines == plain.transcript.lines);
    CHECK(whole.summary->warnings.empty());
    const Replayed half{packed.substr(0, packed.size() / 2)};
    CHECK(half.summary->packets > 500);
    CHECK_FALSE(half.summary->complete);
    CHECK(half.summary->warnings.at(0).contains("data is truncated"));
  }
}

TEST_CASE("under any snap length a name is read whole or not at all, and the cause is told") {
  const std::string message = request("INVITE", "1001@acme.example", "v=0\r\nt=0 0\r\n");
  for (const std::string& packet :
       {udp(phone_to_sbc(), message), tcp(phone_to_sbc(), 1, message)}) {
    const std::size_t start = packet.size() - message.size();
    const std::size_t name_end = start + message.find('>') + 1;
    const std::size_t head_end = start + message.find("\r\n\r\n") + 4;
    for (const std::size_t snap : {start, start + 3, start + 14, name_end - 16, name_end - 5,
                                   name_end - 1, name_end, name_end + 3, head_end - 1, head_end}) {
      CAPTURE(snap - start);
      const Replayed replayed{pcap_header() + pcap_record(kRecorded, packet, snap)};
      const char* line = snap >= name_end   ? "INVITE 1001"
                         : snap > start + 6 ? "INVITE ?"
                                            : "opaque";
      CHECK(replayed.transcript.lines == Lines{line});
      CHECK(replayed.summary->cut_messages == (snap < head_end ? 1 : 0));
      CHECK(
          replayed.summary->warnings.at(0).contains(fmt::format("snap length of {} bytes", snap)));
    }
  }
}

TEST_CASE("a snap length that hides later messages of a segment is noticed") {
  const std::string first = tcp(phone_to_sbc(), 1, request("OPTIONS"));
  const std::string both = tcp(phone_to_sbc(), 1, request("OPTIONS") + request("INVITE"));
  const Replayed replayed{pcap_header() + pcap_record(kRecorded, both, first.size())};
  CHECK(replayed.transcript.lines == Lines{"OPTIONS 1001", "opaque"});
  CHECK(replayed.summary->cut_messages == 1);
}

TEST_CASE("what is not a capture is refused with the cause") {
  CHECK(Replayed{""}.summary.error().contains("it is empty"));
  CHECK(Replayed{request("INVITE")}.summary.error().contains("not a pcap or pcapng"));
  CHECK(Replayed{"BZh9 and so on"}.summary.error().contains("bzcat FILE"));
  CHECK(Replayed{as_gzip("text")}.summary.error().contains("not a pcap or pcapng"));
  CHECK(Replayed{as_xz(pcap_header()).substr(0, 20)}.summary.error().contains("xz data is trunc"));
  CHECK(Replayed{pcap_header(net::LinkType{127})}.summary->warnings.at(0).contains("type 127"));
}

TEST_CASE("packets keep their distances when the file's clock does not") {
  using Times = std::vector<Duration>;
  const Duration years = std::chrono::years{20};
  const Times steady{0s, 1s, 1s, 2s, 3s};
  CHECK(replayed_times({0s, 1s, years, 2s, 3s}) == steady);
  CHECK(replayed_times({0s, 1s, -years, 2s, 3s}) == steady);
  CHECK(replayed_times({0s, 1s, 999ms, 2s, 3s}) == steady);
  CHECK(replayed_times({0s, 1s, -1h, -1h + 1s}) == Times{0s, 1s, 2s, 3s});
  CHECK(replayed_times({0s, 1s, -years, -years + 1s, 4s, 5s}) == Times{0s, 1s, 2s, 3s, 4s, 5s});
  CHECK(replayed_times({3s, 2s, 1s, 0s}) == Times{0s, 1s, 2s, 3s});
  CHECK(replayed_times({0s, years, years + 1s}) == Times{0s, years, years + 1s});

  Times swinging;
  for (int i = 0; i < 100; ++i) swinging.insert(swinging.end(), 2, i % 2 * (years + i * 1h));
  CHECK(std::ranges::is_sorted(replayed_times(swinging)));
}

TEST_CASE("the SBC is worked out from the traffic") {
  const auto from = [](const char* source, const char* destination, const char* method) {
    return udp({source, destination}, request(method));
  };
  SUBCASE("requests alone") { CHECK(found_sbc({one_register()}) == Lines{"192.0.2.1"}); }
  SUBCASE("not the phone that it calls, nor the registrar behind it") {
    CHECK(found_sbc({from("192.0.2.1:5060", "198.51.100.7:5060", "INVITE"),
                     from("198.51.100.7:5060", "192.0.2.1:5060", "REGISTER"),
                     from("192.0.2.1:5060", "10.0.0.1:5060", "REGISTER"),
                     from("192.0.2.1:5060", "10.0.0.1:5060", "REGISTER")}) == Lines{"192.0.2.1"});
  }
  SUBCASE("not a scanner") {
    CHECK(found_sbc({one_register(), from("198.51.100.7:5060", "192.0.2.2:5060", "OPTIONS"),
                     from("198.51.100.7:5060", "192.0.2.3:5060", "OPTIONS")}) ==
          Lines{"192.0.2.1"});
  }
  SUBCASE("with TLS alone") {
    CHECK(found_sbc({syn(phone_to_sbc(5061), 1)}) == Lines{"192.0.2.1"});
  }
  SUBCASE("its other family, however late that shows") {
    std::vector<std::string> packets(10'001, udp(phone_to_sbc(), "INVITE sip:a SIP/2.0\r\n"));
    packets.push_back(from("[2001:db8:1::7]:5060", "[2001:db8::1]:5060", "REGISTER"));
    CHECK(found_sbc(packets) == Lines{"192.0.2.1", "2001:db8::1"});
  }
}

TEST_CASE("on any port, only what reads as SIP counts") {
  const Flow flow = phone_to_sbc(7000);
  const std::string file = file_of({udp(flow, request("INVITE")), udp(flow, "\x80\x08 audio"),
                                    syn(flow, 1), tcp(flow, 1, "SSH-2.0\r\n"), syn(flow, 1),
                                    tcp(flow, 1, "BY"), tcp(flow, 3, request("BYE").substr(2))});
  CHECK(Replayed{file, true}.transcript.lines == Lines{"INVITE 1001", "BYE 1001"});
  CHECK(Replayed{file}.transcript.lines.empty());
}

}  // namespace sipsieve::test
