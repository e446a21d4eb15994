#pragma once

#include <mutex>
#include <optional>
#include <string>

#include "cluster/changes/changes.hpp"

namespace sipsieve::cluster {

// Makes the writes of this node's API. Nodes queue in Redis for a turn at a document, so each write
// builds on the one before it. Without Redis it writes at once. For any thread.
class Editor {
 public:
  Editor(const RedisLink& link, SharedDocuments& documents, Intake& intake, Outbox& outbox)
      : link_(link), documents_(documents), intake_(intake), outbox_(outbox) {}

  config::Edited edit(const std::string& name, const config::EditFunction& edit);

 private:
  struct Turn {
    bool has_come = false;
    std::optional<SharedDocument> latest;
  };

  // Absent if Redis does not answer.
  std::optional<Turn> wait_for_turn(const std::string& name);
  void pause_after_failover() const;
  Result<RedisReply> ask_for_turn(const std::string& name);
  Result<RedisReply> ask_once(const std::string& name);
  void end_turn(const std::string& name);
  Result<> catch_up(const SharedDocument& latest);
  config::Edited write(const std::string& name, const config::EditFunction& edit);

  const RedisLink& link_;
  SharedDocuments& documents_;
  Intake& intake_;
  Outbox& outbox_;

  std::mutex editing_;  // a node has one place in a queue
  std::optional<Redis> redis_;
};

}  // namespace sipsieve::cluster
