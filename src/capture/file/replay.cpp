#include "sipsieve/capture/file/replay.hpp"

#include <algorithm>
#include <utility>

#include "capture/dispatcher.hpp"
#include "capture/file/capture_merge.hpp"
#include "capture/file/file_clock.hpp"
#include "capture/file/sbc_finder.hpp"
#include "sipsieve/base/counted.hpp"
#include "sipsieve/net/decoder.hpp"
#include "sipsieve/sip/message.hpp"

namespace sipsieve::capture {
namespace {

constexpr std::uint64_t kPacketsPerProgress = 4096;
// Longer than fragments and gaps in a stream are waited for.
constexpr Duration kLastWait = 1s;
// Ethernet, IPv6 and TCP with its timestamps.
constexpr std::size_t kLongestPacketHeaders = 86;

// Sits before the receiver, and counts what has lost headers.
class CutCounter final : public net::Receiver {
 public:
  CutCounter(std::uint64_t& count, net::Receiver& receiver) : count_(count), receiver_(receiver) {}

  void receive(const net::Delivery& delivery) override {
    count_ += delivery.cut ? 1 : 0;
    receiver_.receive(delivery);
  }

 private:
  std::uint64_t& count_;
  net::Receiver& receiver_;
};

// Empty if nothing was cut.
std::string describe_cuts(const ReplaySummary& summary) {
  std::string effect = summary.cut_messages == 0
                           ? "every SIP message that was found has all its headers"
                           : fmt::format(
                                 "{} lost headers, and only what is left is counted, so the "
                                 "results may not be those of the real traffic",
                                 counted(summary.cut_messages, "message"));
  if (summary.snapped.empty()) {
    // Lost fragments and segments are ordinary, in small numbers.
    if (summary.cut_messages * 100 <= summary.packets) return {};
    return "packets were cut short or lost before they were captured, as by a snap length on a "
           "mirror port, or a filter that misses fragments: " +
           effect;
  }
  const SnappedFile& worst =
      *std::ranges::min_element(summary.snapped, {}, &SnappedFile::snap_length);
  if (summary.cut_messages == 0 && worst.snap_length < kLongestPacketHeaders) {
    effect = "too little is left to find SIP in them";
  }
  std::uint64_t packets = 0;
  for (const SnappedFile& file : summary.snapped) packets += file.packets;
  const std::size_t others = summary.snapped.size() - 1;
  return fmt::format(
      "{} was captured with a snap length of {} bytes{}, which cut {} short: {}. "
      "`tcpdump -s 0` keeps whole packets",
      worst.name, worst.snap_length,
      others > 0 ? fmt::format(", and {} with one too", counted(others, "more file")) : "",
      counted(packets, "packet"), effect);
}

class MessageCounter final : public net::Receiver {
 public:
  explicit MessageCounter(sip::MessageCounts& seen) : seen_(seen) {}

  void receive(const net::Delivery& delivery) override { seen_.add(sip::scan(delivery.payload)); }

 private:
  sip::MessageCounts& seen_;
};

class FileReplayer {
 public:
  FileReplayer(const ReplayOptions& options, net::Receiver& receiver)
      : options_(options),
        room_{options.caps.fragments, options.caps.streams, options.caps.reassembly_size},
        cuts_(summary_.cut_messages, receiver),
        dispatcher_(room_, hasher_, cuts_, nullptr, &elsewhere_),
        decoder_({.tunnels = net::Tunnels::all()}, room_.datagrams, room_.fragment_bytes(), hasher_,
                 options.sbc.empty() ? static_cast<net::PacketHandler&>(finder_) : dispatcher_) {
    dispatcher_.configure(
        {net::PrefixSet{options.sbc}, options.ports, options.tls_ports, options.any_port});
  }

  Result<ReplaySummary> play() {
    CaptureMerge files{summary_};
    if (const auto opened = files.open(options_.files); !opened) {
      return std::unexpected(opened.error());
    }
    while (const net::Frame* frame = files.next()) {
      take(*frame);
      if (++summary_.packets % kPacketsPerProgress == 0 && options_.on_progress) {
        options_.on_progress(
            {summary_.packets, files.bytes_read(), files.total_bytes(), clock_.now()});
      }
    }
    return finish();
  }

 private:
  ReplaySummary finish() {
    if (jumped_) release_jumped(std::nullopt);
    summary_.end = clock_.now();
    decoder_.advance(summary_.end + kLastWait);
    finder_.release();
    dispatcher_.finish(summary_.end + kLastWait);
    decoder_.report(summary_.wire);
    dispatcher_.report(summary_.wire);
    summary_.sbc = dispatcher_.scope().sbc.prefixes();
    if (clock_.faults() > 0) {
      summary_.warnings.push_back(
          fmt::format("timestamps ran backwards or strayed {}: packets were taken in file order",
                      counted(clock_.faults(), "time")));
    }
    if (std::string cuts = describe_cuts(summary_); !cuts.empty()) {
      summary_.warnings.push_back(std::move(cuts));
    }
    return std::move(summary_);
  }

  void take(net::Frame frame) {
    if (jumped_) release_jumped(frame.at);
    if (!clock_.is_jump(frame.at)) {
      frame.at = clock_.step(frame.at);
      decoder_.decode(frame);
      return;
    }
    if (summary_.packets == 0 && options_.on_start) options_.on_start(frame.at - kReplayStart);
    jumped_ = frame;
    jumped_->bytes = jumped_bytes_ = frame.bytes;
  }

  void release_jumped(std::optional<Instant> next) {
    jumped_->at = clock_.jump(jumped_->at, next);
    decoder_.decode(*jumped_);
    jumped_.reset();
  }

  const ReplayOptions& options_;
  ReassemblyCaps room_;
  Hasher hasher_ = Hasher::random();
  ReplaySummary summary_;
  MessageCounter elsewhere_{summary_.elsewhere};
  CutCounter cuts_;
  PacketDispatcher dispatcher_;
  SbcFinder finder_{dispatcher_};
  net::Decoder decoder_;
  FileClock clock_{kReplayStart};
  std::optional<net::Frame> jumped_;  // waits for the timestamp after it
  std::string jumped_bytes_;
};

}  // namespace

Result<ReplaySummary> replay(const ReplayOptions& options, net::Receiver& receiver) {
  if (std::ranges::count(options.files, "-") > 1) {
    return failure("standard input can be read only once");
  }
  return FileReplayer{options, receiver}.play();
}

}  // namespace sipsieve::capture
