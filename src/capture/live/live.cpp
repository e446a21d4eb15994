#include "sipsieve/capture/live/live.hpp"

#include <utility>

#include "capture/dispatcher.hpp"
#include "capture/hep/hep_listener.hpp"
#include "capture/hep/hep_merger.hpp"
#include "capture/live/filter_updater.hpp"
#include "capture/live/live_clock.hpp"
#include "capture/live/ring.hpp"
#include "sipsieve/base/counted.hpp"
#include "sipsieve/limits/throttle.hpp"
#include "sipsieve/net/decoder.hpp"

namespace sipsieve::capture {
namespace {

constexpr int kFramesPerPoll = 1024;
constexpr std::size_t kMaxHeldNotices = 256;
constexpr Duration kWarningInterval = 1min;

std::chrono::nanoseconds unix_now() { return std::chrono::system_clock::now().time_since_epoch(); }

}  // namespace

net::Decoder::Options decoder_options(const config::CaptureSettings& settings) {
  return {settings.tunnels, settings.tunnel_senders, true};
}

class Live::Impl {
 public:
  Impl(const config::Settings& settings, Ring ring, std::unique_ptr<FilterUpdater> keeper,
       std::optional<HepListener> listener, net::Receiver& receiver)
      : settings_(settings.capture),
        room_{settings.caps.fragments, settings.caps.streams, settings.caps.reassembly_size},
        ring_(std::move(ring)),
        keeper_(std::move(keeper)),
        listener_(std::move(listener)),
        merger_(listener_ ? std::make_unique<HepMerger>(settings.hep.key, hasher_, receiver)
                          : nullptr),
        dispatcher_(room_, hasher_, merger_ ? *merger_ : receiver, &provenance_, nullptr),
        decoder_(decoder_options(settings_), room_.datagrams, room_.fragment_bytes(), hasher_,
                 dispatcher_) {
    ring_.take_dropped();
    read_news();
  }

  int fd() const { return listener_ ? listener_->fd() : ring_.fd(); }

  Instant poll() {
    read_news();
    const bool hep_backlog = listener_ && listener_->receive();
    backlog_ = true;
    for (int frames = 0; frames < kFramesPerPoll;) {
      clock_.sample(Clock::now(), unix_now());
      const int count = ring_.read(on_frame_);
      if (count == 0) {
        read_hep_until(std::chrono::nanoseconds::max());
        backlog_ = hep_backlog;
        return advance(hep_backlog ? clock_.reached() : clock_.catch_up());
      }
      frames += count;
    }
    return advance(clock_.reached());
  }

  bool has_backlog() const { return backlog_; }

  void configure(const config::Settings& settings) {
    keeper_->configure({settings.capture, settings.hep});
  }

  void shed(std::vector<Shed> senders) { keeper_->shed(std::move(senders)); }

  std::optional<net::PrefixSet> take_local_addresses() {
    return std::exchange(new_addresses_, std::nullopt);
  }

  std::vector<Notice> take_notices() {
    warn_of_senders();
    return std::exchange(notices_, {});
  }

  CaptureStats stats() {
    dropped_ += ring_.take_dropped();
    CaptureStats stats{.packets = packets_, .dropped = dropped_};
    decoder_.report(stats.wire);
    dispatcher_.report(stats.wire);
    if (merger_) {
      stats.hep = merger_->stats();
      stats.hep.refused += listener_->refused();
    }
    for (const std::string& name : settings_.interfaces) {
      const Interface* interface = host_.find(name);
      stats.interfaces.push_back({name, name == "any" || (interface != nullptr && interface->up)});
    }
    return stats;
  }

 private:
  void read_frame(std::chrono::nanoseconds unix_time, std::string_view bytes) {
    // Until the filter was in place, the ring took packets of every interface.
    if (packets_ == 0 && unix_time < opened_ && opened_ - unix_time < 1s) return;
    ++packets_;
    read_hep_until(unix_time);
    decoder_.decode({clock_.place(unix_time), net::LinkType::linux_cooked2, 0, bytes});
  }

  void read_hep_until(std::chrono::nanoseconds unix_time) {
    if (!listener_) return;
    while (const HepListener::Arrival* arrival = listener_->front()) {
      if (arrival->unix_time > unix_time) return;
      const Instant at = advance(clock_.place(arrival->unix_time));
      merger_->mirror(listener_->pop(), arrival->sender, dispatcher_.scope(), at);
    }
  }

  Instant advance(Instant now) {
    decoder_.advance(now);
    dispatcher_.advance(now);
    if (merger_) merger_->advance(now);
    return now;
  }

  void read_news() {
    auto news = keeper_->take_news();
    if (!news) return;
    for (Notice& notice : news->notices) {
      if (notices_.size() < kMaxHeldNotices) notices_.push_back(std::move(notice));
    }
    if (!news->host) return;
    if (news->host->addresses != host_.addresses) new_addresses_ = news->host->addresses;
    host_ = *std::move(news->host);
    settings_ = std::move(news->wishes.capture);
    decoder_.configure(decoder_options(settings_));
    if (listener_) {
      listener_->set_senders(std::move(news->wishes.hep.senders));
      merger_->set_key(std::move(news->wishes.hep.key));
    }
    provenance_.configure(host_, names_all_interfaces(settings_), settings_.promiscuous);
    dispatcher_.configure(
        {settings_.sbc_addresses.empty() ? host_.addresses : settings_.sbc_addresses,
         settings_.ports, settings_.tls_ports});
  }

  void warn_of_senders() {
    const auto warn = [this](limits::GrowthThrottle& growth, std::uint64_t total,
                             std::string_view noun, std::string_view which) {
      if (const std::uint64_t count = growth.take(total, clock_.reached()); count > 0) {
        notices_.push_back(
            {log::Level::warning, fmt::format("ignored {} {}", counted(count, noun), which)});
      }
    };
    const CaptureStats now = stats();
    warn(forged_, now.wire.forged, "packet",
         "that came from outside with the SBC's address: if the interface is a mirror "
         "port, set capture.promiscuous");
    if (!merger_) return;
    if (const auto sender = listener_->last_refused()) {
      warn(hep_strangers_, listener_->refused(), "HEP packet",
           fmt::format("from outside hep.senders, the last from {}", to_string(*sender)));
    }
    warn(hep_keys_, merger_->stats().refused, "HEP packet", "whose key is not hep.key");
    warn(hep_unplaced_, merger_->unplaced(), "HEP message",
         "in which neither end is the SBC: set capture.sbc_addresses");
    warn(hep_without_peer_, merger_->without_peer(), "HEP packet",
         "with no address for the peer, as FreeSWITCH sends over IPv6: "
         "such traffic counts only as the wire shows it");
    warn(hep_malformed_, now.hep.malformed - merger_->unplaced() - merger_->without_peer(),
         "packet", "on hep.listen: only uncompressed HEP version 3 is read");
  }

  config::CaptureSettings settings_;
  ReassemblyCaps room_;
  Hasher hasher_ = Hasher::random();
  Ring ring_;
  std::unique_ptr<FilterUpdater> keeper_;  // uses the ring's socket
  std::optional<HepListener> listener_;
  std::unique_ptr<HepMerger> merger_;
  HostInterfaces host_;
  Provenance provenance_;
  PacketDispatcher dispatcher_;
  net::Decoder decoder_;
  LiveClock clock_;
  std::chrono::nanoseconds opened_ = unix_now();
  Ring::Handler on_frame_ = [this](auto unix_time, auto bytes) { read_frame(unix_time, bytes); };

  bool backlog_ = false;
  std::uint64_t packets_ = 0;
  std::uint64_t dropped_ = 0;
  std::optional<net::PrefixSet> new_addresses_;
  std::vector<Notice> notices_;
  limits::GrowthThrottle forged_{kWarningInterval};
  limits::GrowthThrottle hep_strangers_{kWarningInterval};
  limits::GrowthThrottle hep_keys_{kWarningInterval};
  limits::GrowthThrottle hep_unplaced_{kWarningInterval};
  limits::GrowthThrottle hep_without_peer_{kWarningInterval};
  limits::GrowthThrottle hep_malformed_{kWarningInterval};
};

Result<std::unique_ptr<Live>> Live::open(const config::Settings& settings,
                                         net::Receiver& receiver) {
  auto ring = Ring::open(settings.capture.buffer_size);
  if (!ring) return std::unexpected(ring.error());
  auto keeper = FilterUpdater::start(ring->fd(), {settings.capture, settings.hep});
  if (!keeper) return std::unexpected(keeper.error());
  std::optional<HepListener> listener;
  if (settings.hep.listen) {
    auto opened = HepListener::open(*settings.hep.listen, settings.hep.senders, ring->fd());
    if (!opened) return std::unexpected(opened.error());
    listener = *std::move(opened);
  }
  return std::unique_ptr<Live>{new Live{std::make_unique<Impl>(
      settings, *std::move(ring), *std::move(keeper), std::move(listener), receiver)}};
}

Live::Live(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Live::~Live() = default;

void Live::configure(const config::Settings& settings) { impl_->configure(settings); }
int Live::fd() const { return impl_->fd(); }
Instant Live::poll() { return impl_->poll(); }
bool Live::has_backlog() const { return impl_->has_backlog(); }
void Live::shed(std::vector<Shed> senders) { impl_->shed(std::move(senders)); }
std::optional<net::PrefixSet> Live::take_local_addresses() { return impl_->take_local_addresses(); }
std::vector<Notice> Live::take_notices() { return impl_->take_notices(); }
CaptureStats Live::stats() const { return impl_->stats(); }

}  // namespace sipsieve::capture
