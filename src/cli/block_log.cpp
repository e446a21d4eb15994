#include "cli/block_log.hpp"

namespace sipsieve::cli {

void BlockLog::blocked(const policy::Block& block) {
  if (entries_.size() == cap_) {
    ++omitted_;
    return;
  }
  open_[{block.target, block.drops}] = &entries_.emplace_back(LoggedBlock{block});
}

void BlockLog::reported(const policy::Block& block) {
  if (reports_.size() < cap_) reports_.push_back({block});
}

void BlockLog::ended(const policy::Block& block, End /*how*/, std::uint64_t dropped) {
  if (auto node = open_.extract({block.target, block.drops})) node.mapped()->dropped = dropped;
}

void BlockLog::close(const policy::Engine& engine) {
  for (const auto& [key, entry] : open_) entry->dropped = engine.dropped(key.first, key.second);
}

}  // namespace sipsieve::cli
