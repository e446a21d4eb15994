#include "sipsieve/capture/file/replay.hpp"

#include <algorithm>
#include <utility>

#include "capture/dispatcher.hpp"
#include "capture/file/capture_file.hpp"
#include "capture/file/file_clock.hpp"
#include "capture/file/sbc_finder.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/net/decoder.hpp"
#include "sipsieve/sip/message.hpp"

namespace sipsieve::capture {
namespace {

constexpr std::uint64_t kPacketsPerProgress = 4096;
// Longer than fragments and gaps in a stream are waited for.
constexpr Duration kLastWait = 1s;

std::string display_name(const std::string& path) {
  return path == "-" ? "standard input" : printable(path, 1024);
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
  FileReplayer(const ReplayOptions& options, std::optional<std::uint64_t> total_bytes,
               net::Receiver& receiver)
      : options_(options),
        total_bytes_(total_bytes),
        room_{options.caps.fragments, options.caps.streams, options.caps.reassembly_size},
        dispatcher_(room_, hasher_, receiver, nullptr, &elsewhere_),
        decoder_({.tunnels = net::Tunnels::all()}, room_.datagrams, room_.fragment_bytes(), hasher_,
                 options.sbc.empty() ? static_cast<net::PacketHandler&>(finder_) : dispatcher_) {
    dispatcher_.configure(
        {net::PrefixSet{options.sbc}, options.ports, options.tls_ports, options.any_port});
  }

  void play(CaptureFile& file, const std::string& name) {
    std::uint64_t packets = 0;
    for (net::Frame frame; file.next(frame); ++packets) {
      take(frame);
      if (++summary_.packets % kPacketsPerProgress == 0 && options_.on_progress) {
        options_.on_progress(
            {summary_.packets, bytes_ + file.input().position(), total_bytes_, clock_.now()});
      }
    }
    bytes_ += file.input().position();
    for (const net::LinkType type : file.unknown_links()) {
      summary_.warnings.push_back(fmt::format("{} has link type {}, whose packets cannot be read",
                                              name, std::to_underlying(type)));
    }
    if (!file.problem().empty()) {
      fail(fmt::format("{} {}: the results cover its first {} packets", name, file.problem(),
                       packets));
    }
  }

  void fail(std::string why) {
    summary_.warnings.push_back(std::move(why));
    summary_.complete = false;
  }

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
      summary_.warnings.push_back(fmt::format(
          "timestamps ran backwards or strayed {} time(s): packets were taken in file order",
          clock_.faults()));
    }
    return std::move(summary_);
  }

 private:
  void take(net::Frame& frame) {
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
  std::optional<std::uint64_t> total_bytes_;
  std::uint64_t bytes_ = 0;  // of the files before this one
  ReassemblyCaps room_;
  Hasher hasher_ = Hasher::random();
  ReplaySummary summary_;
  MessageCounter elsewhere_{summary_.elsewhere};
  PacketDispatcher dispatcher_;
  SbcFinder finder_{dispatcher_};
  net::Decoder decoder_;
  FileClock clock_{kReplayStart};
  std::optional<net::Frame> jumped_;  // waits for the timestamp after it
  std::string jumped_bytes_;
};

Result<CaptureFile> open_named(const std::string& path) {
  auto file = CaptureFile::open(path);
  if (!file) return failure("cannot read {}: {}", display_name(path), file.error());
  return file;
}

}  // namespace

Result<ReplaySummary> replay(const ReplayOptions& options, net::Receiver& receiver) {
  if (std::ranges::count(options.files, "-") > 1) {
    return failure("standard input can be read only once");
  }
  // A file is opened again in its turn, since there may be thousands. A pipe cannot be.
  std::vector<std::optional<CaptureFile>> pipes;
  std::optional<std::uint64_t> total_bytes = 0;
  for (const std::string& path : options.files) {
    auto file = open_named(path);
    if (!file) return std::unexpected(file.error());
    const auto size = file->input().size();
    total_bytes = total_bytes && size ? std::optional{*total_bytes + *size} : std::nullopt;
    pipes.emplace_back();
    if (!size || path == "-") pipes.back() = *std::move(file);
  }

  FileReplayer player{options, total_bytes, receiver};
  for (std::size_t i = 0; i < pipes.size(); ++i) {
    auto file = pipes[i] ? *std::move(pipes[i]) : open_named(options.files[i]);
    if (file) {
      player.play(*file, display_name(options.files[i]));
    } else {
      player.fail(file.error());
    }
  }
  return player.finish();
}

}  // namespace sipsieve::capture
