#include "sipsieve/runtime/active_config.hpp"

#include <utility>

#include "sipsieve/config/runtime_addresses.hpp"

namespace sipsieve::runtime {

std::optional<std::string> ActiveConfig::why_trusted(const net::Prefix& addresses) const {
  const config::Settings& settings = snapshot->settings();
  if (const auto source = config::source_of_trust(*snapshot, addresses)) {
    return fmt::format("{} is trusted: {}", net::to_string(addresses), *source);
  }
  const net::Prefix* own = local.find(addresses.first);
  const bool loopback = addresses.first.is_loopback() && addresses.last().is_loopback();
  if (settings.trust_local && (loopback || (own != nullptr && own->contains(addresses)))) {
    return fmt::format("{} is trusted: it belongs to this host, and `trust_local` is on",
                       net::to_string(addresses));
  }
  return std::nullopt;
}

std::shared_ptr<const ActiveConfig> ActiveConfigHolder::get() const {
  const std::scoped_lock lock{mutex_};
  return active_;
}

void ActiveConfigHolder::set(ActiveConfig active) {
  auto other = std::make_shared<const ActiveConfig>(std::move(active));
  const std::scoped_lock lock{mutex_};
  active_.swap(other);  // the old one, which is slow to free, goes after the lock
}

}  // namespace sipsieve::runtime
