#pragma once

#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/text.hpp"

namespace sipsieve::fuzz {

using Seeds = std::vector<std::string>;

struct FuzzTarget {
  std::string_view name;
  Seeds (*seeds)();
  void (*run)(std::string_view input);
};

extern const FuzzTarget kFrames;
extern const FuzzTarget kReassembly;
extern const FuzzTarget kSip;
extern const FuzzTarget kWebSocket;
extern const FuzzTarget kHep;
extern const FuzzTarget kHepStreams;
extern const FuzzTarget kCaptureFiles;
extern const FuzzTarget kCompressed;
extern const FuzzTarget kConfiguration;
extern const FuzzTarget kImports;
extern const FuzzTarget kLists;
extern const FuzzTarget kListSources;
extern const FuzzTarget kConversations;
extern const FuzzTarget kRequests;
extern const FuzzTarget kClusterMessages;
extern const FuzzTarget kStoredRows;
extern const FuzzTarget kDns;
extern const FuzzTarget kArguments;

// Ends the run as a crash does, so that libFuzzer keeps the input.
inline void require(bool holds, const char* promise) {
  if (holds) return;
  std::fprintf(stderr, "broken promise: %s\n", promise);
  std::abort();
}

// Takes a big-endian number off the input. Bytes that are not there read as zero.
inline unsigned take_number(std::string_view& input, int size = 1) {
  unsigned number = 0;
  for (; size > 0; --size) {
    number = number << 8 | (input.empty() ? 0U : static_cast<unsigned char>(input.front()));
    input.remove_prefix(input.empty() ? 0 : 1);
  }
  return number;
}

inline std::string_view take_bytes(std::string_view& input, std::size_t most) {
  const std::string_view bytes = input.substr(0, most);
  input.remove_prefix(bytes.size());
  return bytes;
}

// Whether it can go into a log or a terminal as it is.
inline bool is_text(std::string_view text) { return printable(text, text.size()) == text; }

inline bool lies_within(std::string_view part, std::string_view whole) {
  return part.empty() || (part.begin() >= whole.begin() && part.end() <= whole.end());
}

}  // namespace sipsieve::fuzz
