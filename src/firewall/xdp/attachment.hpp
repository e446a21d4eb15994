#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "firewall/background_worker.hpp"
#include "firewall/xdp/filter.hpp"
#include "sipsieve/firewall/firewall.hpp"

namespace sipsieve::firewall {

// Keeps the XDP program on the interfaces of `kernel.xdp`, as they come and go, and takes it off
// whenever it could drop what nftables would not. It belongs to the writer's thread.
class XdpAttachment {
 public:
  XdpAttachment(const config::Caps& caps, DesiredSets& sets, BackgroundWorker& log)
      : caps_(caps), sets_(sets), log_(log) {}

  void follow(PlanPtr plan);
  // Loads the program and has `sets` refilled for it, and attaches it once that is done.
  void step(Instant now);
  // Every interface has been tried since the plan changed.
  bool settled() const { return settled_; }

  void write(std::span<const Write> writes);
  void forget(std::span<const Element> elements);
  // It takes effect with the next write(), which may be the one that brings the block.
  void note_flood(const TimedElement& block);
  void set_lottery(const gate::Lottery& lottery, Instant until);
  // The senders that XDP saw retransmit since the last call.
  std::vector<net::Prefix> take_retransmitters();

  // The rest is for any thread. Totals never fall.
  XdpDrops drops() const;
  std::uint64_t dropped_by_list(std::uint8_t number) const;
  void add_drops_of(std::span<const Element> blocks,
                    std::span<std::optional<std::uint64_t>> counts) const;
  std::vector<XdpStatus> status() const;

 private:
  void load();
  void unload();
  void unload_as_full();
  void give_up(Instant now);
  void attach_all();
  void report(const XdpStatus& status);

  config::Caps caps_;
  DesiredSets& sets_;
  BackgroundWorker& log_;
  PlanPtr plan_ = std::make_shared<const Plan>();
  std::map<std::string, XdpLink> links_;
  std::vector<TimedElement> floods_;
  Instant due_ = kNever;
  bool settled_ = true;

  mutable std::mutex mutex_;  // the writer's thread takes it only to change these
  std::shared_ptr<XdpFilter> filter_;
  XdpDrops earlier_drops_;
  std::array<std::uint64_t, kListNumbers> earlier_list_drops_{};
  std::vector<XdpStatus> status_;
};

}  // namespace sipsieve::firewall
