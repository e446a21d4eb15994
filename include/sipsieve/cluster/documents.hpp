#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "sipsieve/cluster/host.hpp"
#include "sipsieve/cluster/notebook.hpp"

namespace sipsieve::cluster {

// Keeps this node's limit documents up with those written through any node's API. Of two writes
// the later holds. For any thread.
class Documents {
 public:
  // `folder` holds what it remembers, and copies of the hand edits that it had to replace.
  Documents(Host& host, const std::filesystem::path& folder, Instant now);

  // For a write through this node's API, from inside Host::edit.
  void note(const Document& document);
  // Puts another node's document in force, unless this node's is later.
  Result<> take(const Document& document);
  // Shows each shared document that nobody has edited here since.
  void visit(const std::function<void(Change)>& show) const;

 private:
  struct Version {
    Instant at;
    std::uint64_t digest = 0;  // of its text; 0 once deleted
  };

  std::optional<Version> version_of(const std::string& name) const;
  bool is_outdated(const Document& document, const std::filesystem::path& file) const;
  void keep_copy(const Document& document, const std::filesystem::path& file) const;
  void rewrite();

  Host& host_;
  const std::filesystem::path folder_;
  Instant joined_;  // when this node first ran in a cluster

  mutable std::mutex mutex_;
  std::map<std::string, Version> versions_;
  Notebook notebook_;
};

}  // namespace sipsieve::cluster
