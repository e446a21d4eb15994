#include "sipsieve/runtime/list_enforcer.hpp"

#include <vector>

#include "sipsieve/base/log.hpp"
#include "sipsieve/config/runtime_addresses.hpp"

namespace sipsieve::runtime {

ListEnforcer::ListEnforcer(SharedEngine& engine, firewall::Firewall& firewall, Reloader& reloader,
                           const std::filesystem::path& state_dir)
    : engine_(engine),
      firewall_(firewall),
      reloader_(reloader),
      updater_(state_dir / "lists",
               [this](const std::string& name, config::ListAction action,
                      const lists::SharedPrefixSet& addresses) -> Result<> {
                 if (action == config::ListAction::block) return block(name, addresses);
                 trust(name, *addresses);
                 return {};
               }) {}

std::unique_lock<std::mutex> ListEnforcer::load_trusting(const config::Settings& settings) {
  std::vector<config::ListSettings> trusting = settings.lists;
  std::erase_if(trusting,
                [](const auto& list) { return list.action != config::ListAction::trust; });
  updater_.configure(trusting);
  updater_.wait_until_loaded();
  return std::unique_lock{trust_mutex_};
}

void ListEnforcer::load_all(const config::Settings& settings) {
  updater_.configure(settings.lists);
  following_ = true;
  updater_.wait_until_loaded();
  updater_.forget_others();
  if (const auto removed = firewall_.remove_earlier_lists(); !removed) {
    log::error("the last run's lists are still in the kernel: {}", removed.error());
  }
}

void ListEnforcer::follow(const config::Settings& settings) {
  if (following_) updater_.configure(settings.lists);
}

Result<> ListEnforcer::block(const std::string& name, const lists::SharedPrefixSet& addresses) {
  // The engine counts nothing from a listed sender, so it learns of one after the kernel has.
  Result<> outcome = firewall_.set_list(name, addresses);
  const std::scoped_lock lock{blocking_mutex_};
  blocking_[name] = addresses;
  if (addresses->empty()) blocking_.erase(name);
  std::vector<lists::SharedPrefixSet> sets;
  sets.reserve(blocking_.size());
  for (const auto& [other, set] : blocking_) sets.push_back(set);
  engine_.call([&](policy::Engine& engine) { return engine.name_lists(blocking_); });
  engine_.set_listed(lists::unite(sets));
  return outcome;
}

void ListEnforcer::trust(const std::string& name, const net::PrefixSet& addresses) {
  const std::scoped_lock lock{trust_mutex_};
  reloader_.change_addresses(
      [&](config::RuntimeAddresses& learned) { learned.trusted["the list " + name] = addresses; });
}

}  // namespace sipsieve::runtime
