#pragma once

#include <string>
#include <vector>

#include "sipsieve/net/framing.hpp"

namespace sipsieve::fuzz {

// What a framer found.
struct Found : net::Framed {
  net::BufferPool::Lease lend() override { return pool.lend(); }
  void message(std::string_view bytes) override { messages.emplace_back(bytes); }
  void opaque() override { ++others; }
  void junk() override {}
  void over_cap() override {}

  net::BufferPool pool{1 << 20};
  std::vector<std::string> messages;
  int others = 0;
};

}  // namespace sipsieve::fuzz
