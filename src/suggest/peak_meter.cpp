#include <optional>
#include <vector>

#include "sipsieve/suggest/peaks.hpp"
#include "suggest/floods.hpp"
#include "suggest/notes.hpp"
#include "suggest/scoreboard.hpp"

namespace sipsieve::suggest {

// A flood is known only some way into it, so notes wait before they count. The older half of those
// that wait is judged in the light of the newer half.
class PeakMeter::Impl {
 public:
  Impl(config::SnapshotPtr snapshot, PeakCaps caps) { configure(std::move(snapshot), caps); }

  void receive(const net::Delivery& delivery) {
    auto note = taker_.take(delivery);
    if (!note) return;
    if (!first_) first_ = note->at;
    last_ = note->at;
    if (waiting_.size() >= most_waiting_) {
      release(std::ssize(waiting_) / 2);
    } else if (!waiting_.empty() && last_ - waiting_.front().at > 2 * kWait) {
      release(std::ranges::lower_bound(waiting_, last_ - kWait, {}, &Note::at) - waiting_.begin());
    }
    waiting_.push_back(std::move(*note));
  }

  void configure(config::SnapshotPtr snapshot, PeakCaps caps) {
    snapshot_ = std::move(snapshot);
    most_waiting_ = caps.notes;
    taker_.configure(*snapshot_, caps.endpoints);
    scoreboard_.set_cap(caps.senders);
  }

  // On copies, so that asking early does not cut a flood in two.
  PeakReport report() const {
    FloodFinder finder = finder_;
    Scoreboard scoreboard = scoreboard_;
    score(waiting_.size(), finder, scoreboard);
    PeakReport found = std::move(scoreboard).report(taker_, *snapshot_);
    found.seconds = to_seconds(last_ - first_.value_or(last_));
    return found;
  }

 private:
  static constexpr Duration kWait = 1min;

  void score(std::size_t count, FloodFinder& finder, Scoreboard& scoreboard) const {
    const auto verdicts = finder.judge(waiting_, snapshot_->settings().block.ipv6_prefix);
    for (std::size_t i = 0; i < count; ++i) scoreboard.add(waiting_[i], verdicts[i], *snapshot_);
  }

  void release(std::ptrdiff_t count) {
    score(count, finder_, scoreboard_);
    waiting_.erase(waiting_.begin(), waiting_.begin() + count);
  }

  config::SnapshotPtr snapshot_;
  Hasher hasher_ = Hasher::random();
  NoteTaker taker_;
  FloodFinder finder_{hasher_};
  Scoreboard scoreboard_{hasher_};
  std::vector<Note> waiting_;
  std::size_t most_waiting_ = 0;
  std::optional<Instant> first_;
  Instant last_;
};

PeakMeter::PeakMeter(config::SnapshotPtr snapshot, PeakCaps caps)
    : impl_(std::make_unique<Impl>(std::move(snapshot), caps)) {}
PeakMeter::~PeakMeter() = default;

void PeakMeter::receive(const net::Delivery& delivery) { impl_->receive(delivery); }
void PeakMeter::configure(config::SnapshotPtr snapshot, PeakCaps caps) {
  impl_->configure(std::move(snapshot), caps);
}
PeakReport PeakMeter::report() const { return impl_->report(); }

}  // namespace sipsieve::suggest
