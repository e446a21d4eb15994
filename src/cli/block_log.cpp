#include "cli/block_log.hpp"

namespace sipsieve::cli {

void BlockLog::blocked(const policy::Block& block) {
  if (++(block.held ? holds_ : blocks_) > cap_) {
    ++omitted_;
    return;
  }
  open_[{block.target, block.drops}] = &entries_.emplace_back(LoggedBlock{block});
}

void BlockLog::reported(const policy::Block& block) {
  if (reports_.size() < cap_) reports_.push_back({block});
}

void BlockLog::name_attacked(const policy::NameAttack& attack) {
  if (attacks_.size() < cap_) attacks_.push_back(attack);
}

void BlockLog::ended(const policy::Block& block, End /*how*/, std::uint64_t dropped) {
  if (auto node = open_.extract({block.target, block.drops})) node.mapped()->dropped = dropped;
}

void BlockLog::close(const policy::Engine& engine) {
  for (const auto& [key, entry] : open_) entry->dropped = engine.dropped(key.first, key.second);
}

}  // namespace sipsieve::cli
