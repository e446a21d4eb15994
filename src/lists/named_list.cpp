#include "lists/named_list.hpp"

#include <algorithm>
#include <utility>

#include "sipsieve/base/counted.hpp"
#include "sipsieve/base/log.hpp"

namespace sipsieve::lists {
namespace {

constexpr Duration kFirstRetry = 10s;

}  // namespace

NamedList::NamedList(const config::ListSettings& settings, const std::filesystem::path& folder,
                     ListEnvironment environment)
    : file_(saved_list_file(folder, settings.name)), environment_(std::move(environment)) {
  if (auto saved = load_list(file_)) {
    held_ = std::move(*saved);
  } else {
    log::warning("list {} starts empty: {}", settings.name, saved.error());
  }
  configure(settings);
}

void NamedList::configure(const config::ListSettings& settings) {
  const bool differs = settings != settings_;
  if (differs) change_settings(settings);
  if (!settings_.file.empty() && (differs || source_->has_changed(false))) refresh();
}

void NamedList::change_settings(const config::ListSettings& settings) {
  settings_ = settings;
  source_ = make_source(settings, environment_);
  back_off_ = {};
  // What another source gave stands in until the new one answers. But blocked addresses must never
  // become trusted ones that way, nor the reverse.
  if (held_ && held_->action != settings.action) {
    held_.reset();
    std::error_code ignored;
    std::filesystem::remove(file_, ignored);
  }
  const bool was_failing = !status_.last_error.empty();
  status_ = {.name = settings.name,
             .action = settings.action,
             .source = source_->kind(),
             .origin = source_->origin(),
             .next_refresh = environment_.now(),
             .refreshes = status_.refreshes,
             .failures = status_.failures};
  if (!held_) return;
  status_.addresses = select_addresses(held_->version, settings).value_or(ListAddresses{});
  status_.fetched = held_->fetched;
  // Publishers ban those who fetch too often, so a restart is no reason to.
  const Duration age = environment_.wall() - held_->fetched;
  if (is_current() && !was_failing && age >= 0s && age < settings.refresh) {
    status_.next_refresh += settings.refresh - age;
  }
}

bool NamedList::is_due() {
  return source_->has_changed(true) || environment_.now() >= status_.next_refresh;
}

void NamedList::refresh(const std::stop_token& stop) {
  SourceAnswer answer = source_->get(held_ && is_current() ? &held_->version : nullptr, stop);
  if (stop.stop_requested()) return;
  ++status_.refreshes;
  if (answer) {
    take(std::move(*answer));
  } else {
    fail(answer.error());
  }
}

void NamedList::take(std::optional<ListVersion> version) {
  if (version && !(held_ && is_current() && held_->version == *version)) {
    auto addresses = select_addresses(*version, settings_);
    if (!addresses) return fail({addresses.error()});
    // Such as a proxy's page that names its own address. With nothing to lose, `skipped` tells.
    if (addresses->prefixes->empty() && !status_.addresses.prefixes->empty()) {
      return fail({"every entry is private, and include_private is not set"});
    }
    log::info("list {} has {}; {} skipped as private, {} as faulty{}{}", settings_.name,
              counted(addresses->prefixes->prefixes().size(), "entry"), addresses->skipped_private,
              addresses->skipped_faulty, addresses->first_fault.empty() ? "" : ", the first at ",
              addresses->first_fault);
    status_.addresses = std::move(*addresses);
    held_ = {std::move(*version), source_digest(settings_), settings_.action};
    content_saved_ = false;
  } else if (!status_.last_error.empty()) {
    log::info("list {} can be read again, and has not changed", settings_.name);
  }
  status_.fetched = environment_.wall();
  if (held_) held_->fetched = *status_.fetched;
  time_saved_ = false;
  back_off_ = {};
  status_.last_error.clear();
  status_.next_refresh = environment_.now() + settings_.refresh;
}

void NamedList::fail(const SourceError& error) {
  ++status_.failures;
  const Duration soonest = std::min(kFirstRetry, settings_.refresh);
  back_off_ = std::clamp(2 * back_off_, soonest, settings_.refresh);
  status_.next_refresh =
      environment_.now() + std::max(error.retry_after.value_or(back_off_), soonest);
  if (std::exchange(status_.last_error, error.message) == error.message) return;
  log::write(log::Level::warning,
             fmt::format("list {} {}: {}", settings_.name,
                         held_ ? "keeps its last good content" : "is empty", error.message),
             {{"SIPSIEVE_EVENT", "list"}});
}

void NamedList::save() {
  if (!held_ || std::exchange(time_saved_, true)) return;
  if (content_saved_ && save_fetch_time(file_, held_->fetched)) return;
  const auto saved = save_list(file_, *held_);
  content_saved_ = saved.has_value();
  if (!saved) log::warning("list {} will not survive a restart: {}", settings_.name, saved.error());
}

}  // namespace sipsieve::lists
