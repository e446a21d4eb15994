// One libFuzzer program for all targets: $FUZZ_TARGET names the one to run.
#include <array>
#include <cstdint>

#include "support/capture_files.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

const FuzzTarget& chosen_target() {
  const std::array targets{
      &kFrames,     &kReassembly,   &kSip,           &kWebSocket,     &kHep,
      &kHepStreams, &kCaptureFiles, &kCompressed,    &kConfiguration, &kImports,
      &kLists,      &kListSources,  &kConversations, &kRequests,      &kClusterMessages,
      &kStoredRows, &kDns,          &kArguments};
  const char* const name = std::getenv("FUZZ_TARGET");
  for (const FuzzTarget* target : targets) {
    if (name != nullptr && target->name == name) return *target;
  }
  fmt::print(stderr, "set FUZZ_TARGET to one of:");
  for (const FuzzTarget* target : targets) fmt::print(stderr, " {}", target->name);
  fmt::print(stderr, "\n");
  std::exit(2);
}

// libFuzzer takes seeds only as files. These are in memory, so that a run leaves nothing behind.
std::string seed_option(const FuzzTarget& target) {
  static std::vector<test::MemoryFile> files;
  std::string paths;
  for (const std::string& seed : target.seeds()) {
    paths += (paths.empty() ? "" : ",") + files.emplace_back(seed).path();
  }
  return "-seed_inputs=" + paths;
}

}  // namespace
}  // namespace sipsieve::fuzz

extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  static std::string seeds = sipsieve::fuzz::seed_option(sipsieve::fuzz::chosen_target());
  static std::vector<char*> arguments{*argv, *argv + *argc};
  arguments.insert(arguments.end(), {seeds.data(), nullptr});
  ++*argc;
  *argv = arguments.data();
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const sipsieve::fuzz::FuzzTarget& target = sipsieve::fuzz::chosen_target();
  target.run({reinterpret_cast<const char*>(data), size});
  return 0;
}
