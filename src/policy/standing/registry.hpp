#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "sipsieve/base/table.hpp"
#include "sipsieve/policy/names.hpp"
#include "sipsieve/policy/report.hpp"
#include "sipsieve/policy/sink.hpp"

namespace sipsieve::policy {

// Which endpoints are verified as which devices. Only the SBC's answers add to it, and nothing is
// evicted: at the cap a new registration stays unverified.
class Registry {
 public:
  struct Binding {
    std::uint64_t id = 0;
    std::uint64_t device_id = 0;
    Instant since;
    Instant expires;
    Name name;
    Link in_holder;
    Slot holder = kNoSlot;
    bool by_credentials = false;  // of some other request than a REGISTER
  };

  Registry(std::size_t cap, Sink& sink);

  // Begins, renews or, if it is already over, ends a registration. True if it is a new one.
  bool put(Registration registration, std::uint64_t endpoint_id, std::uint64_t device_id,
           Instant now);

  Binding* find(std::uint64_t endpoint_id, std::uint64_t device_id, Instant now) const {
    if (bindings_.empty()) return nullptr;
    Binding* binding = bindings_.find(combine(endpoint_id, device_id));
    return binding != nullptr && binding->expires > now ? binding : nullptr;
  }
  // The device that the endpoint registered last; null if it is not verified.
  const Binding* latest(std::uint64_t endpoint_id, Instant now) {
    return holders_.empty() ? nullptr : find_latest(endpoint_id, now);
  }

  // Whether the endpoint is verified as this many devices other than the one given.
  bool has_others(std::uint64_t endpoint_id, std::uint64_t device_id, int count, Instant now) const;

  void prefetch_index(std::uint64_t endpoint_id, std::uint64_t device_id) const {
    if (bindings_.empty()) return;
    bindings_.prefetch_index(combine(endpoint_id, device_id));
    holders_.prefetch_index(endpoint_id);
  }
  void prefetch_binding(std::uint64_t endpoint_id, std::uint64_t device_id) const {
    if (bindings_.empty()) return;
    bindings_.prefetch(bindings_.guess(combine(endpoint_id, device_id)));
    holders_.prefetch(holders_.guess(endpoint_id));
  }

  void prefetch_name(std::uint64_t endpoint_id, std::uint64_t device_id) const {
    if (bindings_.empty()) return;
    if (const Binding* binding = bindings_.find(combine(endpoint_id, device_id)))
      binding->name.prefetch();
  }

  using Filter = std::function<bool(const net::Endpoint&, const Binding&)>;
  std::vector<Registration> select(const Filter& filter, Instant now) const;
  // The next few thousand from `first`. Returns where to go on, or kNoSlot at the end.
  Slot list(std::vector<Registration>& registrations, Slot first, Instant now) const;
  void sweep(Instant now);
  TableUse use() const { return {bindings_.size(), bindings_.cap(), refused_}; }

 private:
  struct Holder {
    std::uint64_t id = 0;
    Instant until;  // the end of its last registration
    [[no_unique_address]] net::Endpoint endpoint;
    Slot bindings = kNoSlot;  // in the endpoint's padding
  };
  static_assert(sizeof(Holder) == 40);

  const Binding* find_latest(std::uint64_t endpoint_id, Instant now);
  Binding& add(const Registration& registration, std::uint64_t endpoint_id,
               std::uint64_t device_id);
  Registration describe(const Binding& binding) const;
  void remove(Binding& binding);
  Instant last_end(const Holder& holder) const;

  Sink& sink_;
  Table<Binding> bindings_;
  Table<Holder> holders_;
  std::uint64_t refused_ = 0;
};

}  // namespace sipsieve::policy
