#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <optional>

#include "firewall/nft/element.hpp"
#include "sipsieve/base/wakeup.hpp"

namespace sipsieve::firewall {

struct SetUpdate {
  TimedElement timed;
  bool blameless = false;  // a hold or a pause
  bool floods = false;     // this is no change: the block's sender floods until then
  // For an element of a pass set.
  std::uint16_t udp_length = 0;
  std::uint16_t udp_checksum = 0;
};

// From one producer, which never waits, to one consumer.
class SetUpdateQueue {
 public:
  // Verified endpoints, lanes and passes may fill `shared` places. Blocks have `reserved` more.
  SetUpdateQueue(std::size_t shared, std::size_t reserved);
  ~SetUpdateQueue();

  bool accepts(const SetUpdate& verdict) const;
  // A verdict with no room is lost, and counted.
  void push(const SetUpdate& verdict);
  std::uint64_t overflows() const { return overflows_; }

  std::optional<SetUpdate> pop();
  bool empty() const;

  // Any thread may wake the consumer.
  void wake();
  // Until a push, a wake, input on `other_fd` or the timeout.
  void wait(int other_fd, Duration timeout);

 private:
  struct Ring;
  // Going round touches all of a ring's memory, so the large one takes only what the small cannot.
  std::unique_ptr<Ring> usual_;
  std::unique_ptr<Ring> burst_;
  std::size_t shared_;
  std::size_t places_;
  Wakeup wakeup_;
  std::atomic<bool> raised_ = false;
  std::atomic<std::uint64_t> overflows_ = 0;
};

}  // namespace sipsieve::firewall
