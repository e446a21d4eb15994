#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <utility>
#include <vector>

#include "sipsieve/policy/engine.hpp"

namespace sipsieve::cli {

// The sink of a replay: every block in order, with what it dropped.
class BlockLog final : public policy::Sink {
 public:
  struct LoggedBlock {
    policy::Block block;
    std::uint64_t dropped = 0;  // known once the block has ended or the log is closed
  };

  explicit BlockLog(std::size_t cap = 250'000) : cap_(cap) {}

  void blocked(const policy::Block& block) override;
  void ended(const policy::Block& block, End how, std::uint64_t dropped) override;
  void reported(const policy::Block& block) override;
  void name_attacked(const policy::NameAttack& attack) override;
  void offences_changed(const policy::Offences& /*offences*/) override {}
  void registration_changed(const policy::Registration& /*registration*/,
                            Instant /*endpoint_until*/) override {}

  // Asks what the blocks that outlast the file have dropped.
  void close(const policy::Engine& engine);

  const std::deque<LoggedBlock>& entries() const { return entries_; }
  // Past the cap. Holds have one of their own, so that they crowd out no block.
  std::uint64_t omitted() const { return omitted_; }
  std::uint64_t holds() const { return holds_; }  // omitted ones too
  const std::vector<policy::NameAttack>& attacks() const { return attacks_; }
  // The blocks that rules with error_handling = "log" would have made, up to the cap.
  const std::deque<LoggedBlock>& reports() const { return reports_; }

 private:
  std::size_t cap_;
  std::deque<LoggedBlock> entries_;
  std::deque<LoggedBlock> reports_;
  std::map<std::pair<policy::Target, policy::Drops>, LoggedBlock*> open_;
  std::vector<policy::NameAttack> attacks_;
  std::uint64_t omitted_ = 0;
  std::uint64_t holds_ = 0;
  std::uint64_t blocks_ = 0;
};

}  // namespace sipsieve::cli
