#include "cli/output/progress.hpp"

#include <algorithm>

#include "cli/output/human.hpp"

namespace sipsieve::cli {
namespace {

constexpr std::string_view kEraseLine = "\r\x1b[K";

}  // namespace

Progress::Progress(const Console& console, Instant start)
    : console_(console), start_(start), next_(start + (console.err_is_terminal ? 200ms : 2s)) {}

void Progress::show(const capture::ReplayProgress& at, Instant now) {
  if (now < next_) return;
  next_ = now + (console_.err_is_terminal ? 100ms : 5s);

  std::string line =
      fmt::format("read {}, {}", counted(at.packets, "packet"), short_size(at.bytes));
  if (at.total_bytes.value_or(0) > 0 && at.bytes > 0) {
    const double done =
        std::min(static_cast<double>(at.bytes) / static_cast<double>(*at.total_bytes), 1.0);
    const double left = to_seconds(now - start_) * (1 - done) / done;
    line += fmt::format(" of {} ({}%), about {} left", short_size(*at.total_bytes),
                        static_cast<int>(done * 100), short_span(std::max(left, 1.0)));
  }
  on_screen_ = console_.err_is_terminal;
  console_.err << (on_screen_ ? fmt::format("{}{}", kEraseLine, line) : line + '\n') << std::flush;
}

void Progress::erase() {
  if (std::exchange(on_screen_, false)) console_.err << kEraseLine << std::flush;
}

}  // namespace sipsieve::cli
