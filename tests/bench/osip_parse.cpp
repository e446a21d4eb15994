// Times osip_message_parse on each UDP payload of a capture file that tools/rig/pcap.py wrote.
// Reading the file is left out of the time.

#include <osipparser2/osip_parser.h>
#include <pcap/pcap.h>

#include <array>
#include <chrono>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

using Stopwatch = std::chrono::steady_clock;

constexpr std::size_t kHeaders = 14 + 20 + 8;  // Ethernet, IPv4, UDP
constexpr std::size_t kBatch = 256;            // few enough to stay in the cache

std::vector<std::string> next_payloads(pcap_t* file) {
  std::vector<std::string> payloads;
  pcap_pkthdr* header = nullptr;
  const u_char* frame = nullptr;
  while (payloads.size() < kBatch && pcap_next_ex(file, &header, &frame) == 1) {
    if (header->caplen > kHeaders) payloads.emplace_back(frame + kHeaders, frame + header->caplen);
  }
  return payloads;
}

bool parses(const std::string& payload) {
  osip_message_t* raw = nullptr;
  if (osip_message_init(&raw) != OSIP_SUCCESS) return false;
  const std::unique_ptr<osip_message_t, decltype(&osip_message_free)> message(raw,
                                                                              osip_message_free);
  return osip_message_parse(message.get(), payload.data(), payload.size()) == OSIP_SUCCESS;
}

void measure(const char* path) {
  std::array<char, PCAP_ERRBUF_SIZE> error{};
  const std::unique_ptr<pcap_t, decltype(&pcap_close)> file(pcap_open_offline(path, error.data()),
                                                            pcap_close);
  if (!file) throw std::runtime_error(error.data());
  parser_init();

  std::size_t parsed = 0;
  std::chrono::duration<double> spent{};
  for (auto batch = next_payloads(file.get()); !batch.empty(); batch = next_payloads(file.get())) {
    const auto start = Stopwatch::now();
    for (const std::string& payload : batch) parsed += parses(payload) ? 1 : 0;
    spent += Stopwatch::now() - start;
  }
  std::cout << R"({"parsed": )" << parsed << R"(, "seconds": )" << spent.count() << "}\n";
}

}  // namespace

int main(int count, char** words) try {
  if (count != 2) throw std::invalid_argument("usage: osip_parse FILE");
  measure(words[1]);
} catch (const std::exception& error) {
  std::cerr << "osip_parse: " << error.what() << '\n';
  return 1;
}
