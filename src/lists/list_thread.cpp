#include "lists/list_thread.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

#include "sipsieve/base/log.hpp"
#include "sipsieve/base/wakeup.hpp"

namespace sipsieve::lists {
namespace {

constexpr Duration kLookAtFileEvery = 500ms;

}  // namespace

ListThread::ListThread(const config::ListSettings& settings, std::filesystem::path folder,
                       ListUpdater::Apply apply)
    : folder_(std::move(folder)),
      apply_(std::move(apply)),
      applied_{.name = settings.name,
               .action = settings.action,
               .source = make_source(settings, {})->kind()},
      orders_{settings, 1},
      published_(applied_),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

bool ListThread::configure(std::optional<config::ListSettings> settings) {
  const std::scoped_lock lock{mutex_};
  if (ended_) return false;
  if (settings != orders_.settings) {
    orders_.cancel.request_stop();
  } else if (settings && settings->file.empty()) {
    return true;  // there is nothing to load, and a fetch may be under way
  }
  orders_.settings = std::move(settings);
  ++orders_.generation;
  changed_.notify_all();
  return true;
}

void ListThread::wait_until_loaded() {
  std::unique_lock lock{mutex_};
  changed_.wait(lock, [&, wanted = orders_.generation] { return ended_ || loaded_ >= wanted; });
}

bool ListThread::refresh(Waiter waiter) {
  const std::scoped_lock lock{mutex_};
  if (!orders_.settings) return false;
  orders_.waiters.push_back(std::move(waiter));
  changed_.notify_all();
  return true;
}

std::optional<ListStatus> ListThread::status() const {
  const std::scoped_lock lock{mutex_};
  return orders_.settings ? std::optional{published_} : std::nullopt;
}

ListThread::Orders ListThread::next_orders(const std::stop_token& stop) {
  std::unique_lock lock{mutex_};
  Instant until = published_.next_refresh;
  if (published_.source == "file") until = std::min(until, Clock::now() + kLookAtFileEvery);
  changed_.wait_until(lock, stop, until,
                      [&] { return orders_.generation != loaded_ || !orders_.waiters.empty(); });
  orders_.cancel = {};
  return std::exchange(orders_, {orders_.settings, orders_.generation, {}, orders_.cancel});
}

void ListThread::run(const std::stop_token& stop) {
  name_thread("list");
  while (true) {
    Orders orders = next_orders(stop);
    if (stop.stop_requested()) return;
    if (orders.generation != loaded_) load(orders);
    if (list_ && (!orders.waiters.empty() || list_->is_due())) {
      const std::stop_callback cancel{stop, [&] { orders.cancel.request_stop(); }};
      list_->refresh(orders.cancel.get_token());
      put_in_force();
    }

    std::unique_lock lock{mutex_};
    if (list_ && orders.cancel.stop_requested()) {
      // They asked for a fetch, and get one by the new settings.
      std::ranges::move(orders.waiters, std::back_inserter(orders_.waiters));
      continue;
    }
    ended_ = !list_ && !orders_.settings;
    if (ended_) std::ranges::move(orders_.waiters, std::back_inserter(orders.waiters));
    const bool ends = ended_;
    changed_.notify_all();
    lock.unlock();
    for (const Waiter& waiter : orders.waiters) waiter(applied_);
    if (ends) return;
  }
}

void ListThread::load(const Orders& orders) {
  if (!orders.settings) {
    withdraw();
  } else {
    if (list_) {
      list_->configure(*orders.settings);
    } else {
      list_.emplace(*orders.settings, folder_, ListEnvironment{});
    }
    put_in_force();
  }
  const std::scoped_lock lock{mutex_};
  loaded_ = orders.generation;
  changed_.notify_all();
}

void ListThread::put_in_force() {
  if (!list_) return;
  ListStatus status = list_->status();
  const SharedPrefixSet& prefixes = status.addresses.prefixes;
  Result<> outcome;
  if (status.action != applied_.action) {
    applied_.addresses = {};
    outcome = apply_(status.name, applied_.action, applied_.addresses.prefixes);
  }
  if (prefixes != applied_.addresses.prefixes && *prefixes != *applied_.addresses.prefixes) {
    outcome = apply_(status.name, status.action, prefixes);
  }
  // The firewall keeps trying by itself.
  if (!outcome) log::error("list {} is not in force yet: {}", status.name, outcome.error());
  applied_ = status;
  list_->save();
  const std::scoped_lock lock{mutex_};
  published_ = std::move(status);
}

void ListThread::withdraw() {
  list_.reset();
  applied_.addresses = {};
  applied_.last_error = "the list was removed from the settings";
  if (const auto outcome = apply_(applied_.name, applied_.action, applied_.addresses.prefixes)) {
    log::info("list {} is withdrawn", applied_.name);
  } else {
    log::error("list {} is not withdrawn yet: {}", applied_.name, outcome.error());
  }
  std::error_code ignored;
  std::filesystem::remove(saved_list_file(folder_, applied_.name), ignored);
}

}  // namespace sipsieve::lists
