#include <doctest/doctest.h>

#include <cstdlib>
#include <fstream>
#include <sstream>

#include "cli/block_log.hpp"
#include "invocation.hpp"

namespace sipsieve::cli {
namespace {

struct IndexedCapture {
  std::string file;
  nlohmann::json seen;
};

std::vector<IndexedCapture> indexed_captures() {
  const std::string folder = "../shared/captures/";
  std::ifstream index{folder + "INDEX.tsv"};
  if (!index) {
    const char* ci = std::getenv("CI");
    REQUIRE_FALSE((ci != nullptr && std::string_view{ci} == "true"));
    MESSAGE("skipped: ../shared/captures is absent");
  }
  std::vector<IndexedCapture> captures;
  std::string line;
  for (std::getline(index, line); std::getline(index, line);) {
    std::istringstream row{line};
    std::vector<std::string> cells;
    for (std::string cell; std::getline(row, cell, '\t');) cells.push_back(cell);
    captures.push_back({folder + cells.at(0),
                        {{"register", std::stoi(cells.at(4))},
                         {"invite", std::stoi(cells.at(5))},
                         {"other", std::stoi(cells.at(6))},
                         {"responses", std::stoi(cells.at(7))}}});
  }
  return captures;
}

}  // namespace

TEST_CASE("replay sees what tshark sees in the public captures") {
  const Machine machine;
  for (IndexedCapture& capture : indexed_captures()) {
    CAPTURE(capture.file);
    // tshark leaves out a request of which only the first fragment is there.
    if (capture.file.ends_with("/fragmented_udp_sip.pcap")) capture.seen["invite"] = 1;
    CHECK(machine.run({"replay", "--port", "any", capture.file, "--json"}).json()["seen"] ==
          capture.seen);
  }
}

TEST_CASE("the shipped limits block nobody in the public captures") {
  const Machine machine;
  // Several were taken on loopback, which would pass whatever the limits.
  const std::string settings = machine.write(
      "distrust.toml", fmt::format("trust_local = false\nlimits_dir = '{}'",
                                   std::filesystem::absolute("conf/limits").string()));
  for (const IndexedCapture& capture : indexed_captures()) {
    CAPTURE(capture.file);
    auto report =
        machine.run({"replay", "-c", settings, "--port", "any", capture.file, "--json"}).json();
    CHECK(report["blocks"] == nlohmann::json::array());
    CHECK(report["trusted"] == 0);
    CHECK(report["gated"] == 0);
  }
}

TEST_CASE("a file that is not a capture is named") {
  const Machine machine;
  for (const std::string& file : {machine.path("absent.pcap"), machine.write("empty.pcap", ""),
                                  machine.write("notes.txt", "INVITE sip:a@b SIP/2.0\r\n\r\n")}) {
    const Printed printed = machine.run({"replay", file});
    CHECK(printed.status == 1);
    CHECK(printed.out.empty());
    CHECK(printed.err.contains(file));
  }
}

TEST_CASE("a replay keeps the first blocks up to its cap, and counts the rest") {
  BlockLog log{2};
  const policy::Block block;
  for (const std::uint64_t dropped : {10, 20, 30}) {
    log.blocked(block);
    log.ended(block, policy::Sink::End::replaced, dropped);
  }
  REQUIRE(log.entries().size() == 2);
  CHECK(log.entries()[0].dropped == 10);
  CHECK(log.entries()[1].dropped == 20);
  CHECK(log.omitted() == 1);
}

}  // namespace sipsieve::cli
