#include "sipsieve/runtime/capture_thread.hpp"

namespace sipsieve::runtime {

CaptureThread::CaptureThread(capture::Live& live, SharedEngine& engine,
                             const firewall::Firewall& firewall)
    : live_(live),
      engine_(engine.engine_),
      firewall_(firewall),
      verdicts_(engine.verdicts_),
      mailbox_(engine.mailbox_) {
  mailbox_.open();
  thread_ = std::jthread{[this](const std::stop_token& stop) { run(stop); }};
}

CaptureThread::~CaptureThread() {
  thread_.request_stop();
  thread_.join();
  mailbox_.close();
}

void CaptureThread::run(const std::stop_token& stop) {
  constexpr unsigned kCallsWait = 0b10;
  // Waking with cold caches costs more than what a few milliseconds of a forged flood leave to do.
  constexpr Duration kPauseInFlood = 8ms;
  name_thread("capture");
  bool published = true;
  while (!stop.stop_requested()) {
    const unsigned readable = wait_readable({live_.fd(), mailbox_.fd()}, published ? 40ms : 1ms);
    const std::optional<gate::Lottery> lottery = firewall_.gate_lottery();
    engine_.set_lottery(lottery);
    const Instant now = live_.poll();
    engine_.advance(now);
    if ((readable & kCallsWait) != 0) mailbox_.serve();
    if (auto senders = verdicts_.shedding().take_change(now)) live_.shed(std::move(*senders));
    published = verdicts_.publish();
    if (lottery && !live_.has_backlog()) wait_readable({mailbox_.fd()}, kPauseInFlood);
  }
}

}  // namespace sipsieve::runtime
