#include "sipsieve/runtime/active_config.hpp"

#include <utility>

namespace sipsieve::runtime {

std::optional<std::string> ActiveConfig::why_trusted(const net::Prefix& addresses) const {
  const config::Settings& settings = snapshot->settings();
  const net::Prefix* listed = settings.trusted.find(addresses.first);
  if (listed != nullptr && listed->contains(addresses)) {
    return fmt::format("{} is trusted: `trusted` in {} lists {}", net::to_string(addresses),
                       snapshot->settings_file().string(), net::to_string(*listed));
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
