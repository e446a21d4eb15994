#include "policy/standing/registry.hpp"

#include <algorithm>

namespace sipsieve::policy {

Registry::Registry(std::size_t cap, Sink& sink) : sink_(sink), bindings_(cap), holders_(cap) {}

bool Registry::put(Registration registration, std::uint64_t endpoint_id, std::uint64_t device_id,
                   Instant now) {
  const bool ends = registration.expires <= std::max(registration.since, now);
  Binding* binding = bindings_.find(combine(endpoint_id, device_id));
  const bool is_new = binding == nullptr || binding->expires <= now;
  if (is_new && ends) return false;
  if (binding == nullptr && bindings_.full()) {
    ++refused_;
    return false;
  }
  if (binding == nullptr) binding = &add(registration, endpoint_id, device_id);
  // News from another node may be older than this node's own.
  if (registration.since < binding->since) return false;

  Holder& holder = holders_[binding->holder];
  take_out(bindings_, &Binding::in_holder, holder.bindings, *binding);
  push_front(bindings_, &Binding::in_holder, holder.bindings, *binding);
  binding->since = registration.since;
  binding->by_credentials = false;
  const Instant expires = ends ? registration.since : registration.expires;
  const bool shortened = expires < std::exchange(binding->expires, expires);
  holder.until = shortened ? last_end(holder) : std::max(holder.until, expires);

  registration.expires = expires;
  sink_.registration_changed(registration, holder.until > now ? holder.until : registration.since);
  if (ends) remove(*binding);
  return is_new;
}

std::vector<Registration> Registry::select(const Filter& filter, Instant now) const {
  constexpr std::size_t kMostSelected = 1000;
  std::vector<Registration> found;
  bindings_.visit_all([&](const Binding& binding) {
    const net::Endpoint& endpoint = holders_[binding.holder].endpoint;
    if (found.size() < kMostSelected && binding.expires > now && filter(endpoint, binding)) {
      found.push_back(describe(binding));
    }
  });
  return found;
}

Slot Registry::list(std::vector<Registration>& registrations, Slot first, Instant now) const {
  constexpr std::size_t kSlice = 2048;
  return bindings_.visit_from(first, kSlice, [&](const Binding& binding) {
    if (binding.expires > now) registrations.push_back(describe(binding));
  });
}

Registration Registry::describe(const Binding& binding) const {
  return {holders_[binding.holder].endpoint, std::string{binding.name.user()},
          std::string{binding.name.realm()}, binding.since, binding.expires};
}

bool Registry::has_others(std::uint64_t endpoint_id, std::uint64_t device_id, int count,
                          Instant now) const {
  const Holder* holder = holders_.find(endpoint_id);
  if (holder == nullptr) return false;
  walk(bindings_, &Binding::in_holder, holder->bindings, [&](const Binding& binding) {
    count -= binding.device_id != device_id && binding.expires > now ? 1 : 0;
    return count > 0;
  });
  return count <= 0;
}

void Registry::sweep(Instant now) {
  constexpr std::size_t kTicksToSweep = 600;
  bindings_.sweep(kTicksToSweep, [&](Binding& binding) {
    if (binding.expires <= now) remove(binding);
  });
}

const Registry::Binding* Registry::find_latest(std::uint64_t endpoint_id, Instant now) {
  // The holder goes with its last binding.
  while (const Holder* holder = holders_.find(endpoint_id)) {
    Binding& binding = bindings_[holder->bindings];
    if (binding.expires > now) return &binding;
    remove(binding);
  }
  return nullptr;
}

Registry::Binding& Registry::add(const Registration& registration, std::uint64_t endpoint_id,
                                 std::uint64_t device_id) {
  Holder* holder = holders_.find(endpoint_id);
  if (holder == nullptr) {
    holder = &holders_.add(endpoint_id);
    holder->endpoint = registration.endpoint;
    holder->until = Instant::min();
  }
  Binding& binding = bindings_.add(combine(endpoint_id, device_id));
  binding.device_id = device_id;
  binding.since = binding.expires = Instant::min();
  binding.name = {registration.user, registration.realm};
  binding.holder = holders_.slot_of(*holder);
  push_front(bindings_, &Binding::in_holder, holder->bindings, binding);
  return binding;
}

void Registry::remove(Binding& binding) {
  Holder& holder = holders_[binding.holder];
  take_out(bindings_, &Binding::in_holder, holder.bindings, binding);
  bindings_.remove(binding);
  if (holder.bindings == kNoSlot) holders_.remove(holder);
}

Instant Registry::last_end(const Holder& holder) const {
  Instant last = Instant::min();
  walk(bindings_, &Binding::in_holder, holder.bindings, [&last](const Binding& binding) {
    last = std::max(last, binding.expires);
    return true;
  });
  return last;
}

}  // namespace sipsieve::policy
