// Several files, and folders of them, as one capture.
#include <doctest/doctest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "sipsieve/capture/file/replay.hpp"
#include "support/capture_files.hpp"
#include "support/compress.hpp"
#include "wire.hpp"

namespace sipsieve::test {
namespace {

constexpr Duration kCaptured = std::chrono::years{55};

class CaptureFolder {
 public:
  CaptureFolder() { REQUIRE(::mkdtemp(path_.data()) != nullptr); }
  CaptureFolder(CaptureFolder&&) = delete;
  ~CaptureFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  const std::string& path() const { return path_; }

  std::string save(const std::string& name, const std::string& bytes) const {
    const std::filesystem::path file = path_ + "/" + name;
    std::filesystem::create_directories(file.parent_path());
    std::ofstream{file, std::ios::binary} << bytes;
    return file;
  }

  Result<capture::ReplaySummary> replay(std::vector<std::string> files) {
    transcript = {};
    return capture::replay({.files = std::move(files), .ports = {5060}}, transcript);
  }

  Transcript transcript;

 private:
  std::string path_ = std::filesystem::temp_directory_path() / "captures-XXXXXX";
};

// User N registers after N milliseconds.
std::string registrations(std::initializer_list<int> users) {
  std::string records;
  for (const int user : users) {
    records += pcap_record(kCaptured + user * 1ms,
                           udp(phone_to_sbc(), request("REGISTER", fmt::format("{}@a", user))));
  }
  return records;
}

std::string capture_of(std::initializer_list<int> users) {
  return pcap_header() + registrations(users);
}

Lines registered(std::initializer_list<int> users) {
  Lines lines;
  for (const int user : users) lines.push_back(fmt::format("REGISTER {}", user));
  return lines;
}

}  // namespace

TEST_CASE("files are merged by time, in whatever order they are named") {
  CaptureFolder folder;
  const auto summary =
      folder.replay({folder.save("a", capture_of({8, 9})),
                     folder.save("b", capture_of({1, 3, 4, 7})), folder.save("c", capture_of({})),
                     folder.save("d", capture_of({2, 5})), folder.save("e", capture_of({6}))});
  CHECK(folder.transcript.lines == registered({1, 2, 3, 4, 5, 6, 7, 8, 9}));
  CHECK(summary->end == capture::kReplayStart + 8ms);
  CHECK(summary->warnings.empty());
}

TEST_CASE("a packet that is in two files counts once, and a flood of equal ones in full") {
  CaptureFolder folder;
  REQUIRE(folder.replay(
      {folder.save("a", capture_of({1, 2, 3})), folder.save("b", capture_of({2, 3, 4}))}));
  CHECK(folder.transcript.lines == registered({1, 2, 3, 4}));

  std::vector<std::string> rotated;
  for (const int file : {0, 2, 1}) {
    std::string bytes = pcap_header();
    for (const int i : {0, 1, 2}) {
      bytes += pcap_record(kCaptured + (2 * file + i) * 1ms, udp(phone_to_sbc(), request("BYE")));
    }
    rotated.push_back(folder.save(std::to_string(file), bytes));
  }
  REQUIRE(folder.replay(rotated));
  CHECK(folder.transcript.lines == Lines(9, "BYE 1001"));
}

TEST_CASE("a timestamp that strays does not hold back the rest of its file") {
  CaptureFolder folder;
  const std::string stray =
      pcap_record(kCaptured + 24h, udp(phone_to_sbc(), request("REGISTER", "0@a")));
  REQUIRE(folder.replay({folder.save("a", capture_of({1}) + stray + registrations({2, 3})),
                         folder.save("b", pcap_header() + stray + registrations({4, 5})),
                         folder.save("c", capture_of({6}))}));
  CHECK(folder.transcript.lines == registered({1, 0, 2, 3, 0, 4, 5, 6}));
  CHECK(folder.transcript.times.back() == capture::kReplayStart + 5ms);
}

TEST_CASE("a folder gives each capture in and below it once, and names what it leaves out") {
  CaptureFolder folder;
  CHECK(folder.replay({folder.path()}).error().contains("the folder has no files"));
  const std::string notes = folder.save("notes.txt", "Monday");
  CHECK(folder.replay({folder.path()}).error().contains("notes.txt: it is not a pcap"));

  const std::string newest = folder.save("sip.pcap", capture_of({4}));
  folder.save("old/sip.pcap.gz", as_gzip(capture_of({1})));
  folder.save("old/sip.pcap.xz", as_xz(capture_of({3})));
  folder.save("old/sip.pcap.zst", as_zstd(capture_of({2})));
  folder.save(".sip.pcap.part", capture_of({5}));
  const auto summary = folder.replay({folder.path(), newest});
  CHECK(folder.transcript.lines == registered({1, 2, 3, 4}));
  CHECK(summary->complete);
  REQUIRE(summary->warnings.size() == 1);
  CHECK(summary->warnings[0].contains("notes.txt: it is not a pcap"));

  CHECK(folder.replay({newest, notes}).error().contains("notes.txt: it is not a pcap"));
  CHECK(folder.replay({newest, folder.save("next", "")})->warnings.at(0).contains("it is empty"));
  folder.save("sip.pcap.bz2", "BZh9");
  CHECK_FALSE(folder.replay({folder.path()})->complete);
}

}  // namespace sipsieve::test
