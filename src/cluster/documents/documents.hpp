#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "cluster/changes/append_log.hpp"
#include "sipsieve/cluster/local_node.hpp"

namespace sipsieve::cluster {

// Keeps this node's limit documents up with those written through any node's API. Of two
// conflicting versions the later holds, and a copy of the other is kept. For any thread.
class SharedDocuments {
 public:
  struct Written {
    config::Edited edited;
    std::optional<SharedDocument> version;  // for the other nodes
  };

  // `folder` holds what it remembers, and the copies.
  SharedDocuments(LocalNode& host, const std::filesystem::path& folder, Instant now);

  // A write to `name` through this node's API.
  Written write(const std::string& name, const config::EditFunction& edit);
  // Puts another node's document in force, unless this node's is later.
  Result<> take(const SharedDocument& document);
  // Shows each shared document that nobody has edited here since.
  void visit(const std::function<void(Change)>& show) const;

 private:
  struct Version {
    Instant at;
    std::uint64_t digest = 0;  // of its text; 0 once deleted
    History history;
  };

  std::optional<Version> version_of(const std::string& name) const;
  void note(const SharedDocument& document);
  void rewrite();

  // Absent where there is nothing to put in force.
  Result<std::optional<config::Edit>> weigh(const config::Snapshot& current,
                                            const SharedDocument& document);
  Result<std::optional<config::Edit>> unmask_if_masked(const config::Snapshot& current,
                                                       const SharedDocument& document,
                                                       const Version& known);
  Result<config::Edit> replace(const config::Snapshot& current, const SharedDocument& document,
                               const std::optional<std::string>& own, bool keeps_own);
  std::filesystem::path copy_of(const std::string& name) const {
    return folder_ / "replaced" / name;
  }

  LocalNode& host_;
  const std::filesystem::path folder_;

  mutable std::mutex mutex_;
  std::map<std::string, Version> versions_;
  AppendLog log_file_;
};

}  // namespace sipsieve::cluster
