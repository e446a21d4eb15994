#pragma once

#include <condition_variable>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <mutex>
#include <optional>
#include <stop_token>
#include <thread>
#include <vector>

#include "lists/named_list.hpp"
#include "sipsieve/lists/updater.hpp"

namespace sipsieve::lists {

// Drives one NamedList, and puts what it holds in force. No call but wait_until_loaded() waits.
class ListThread {
 public:
  using Waiter = std::function<void(const ListStatus&)>;

  ListThread(const config::ListSettings& settings, std::filesystem::path folder,
             ListUpdater::Apply apply);

  // With no settings it withdraws the list, and ends. False once it has: make another.
  bool configure(std::optional<config::ListSettings> settings);
  void wait_until_loaded();
  // False, with no call of `waiter`, for a list that is being withdrawn.
  bool refresh(Waiter waiter);
  // What is in force. Nothing for a list that is being withdrawn.
  std::optional<ListStatus> status() const;

 private:
  struct Orders {
    std::optional<config::ListSettings> settings;
    std::uint64_t generation = 0;
    std::vector<Waiter> waiters;
    std::stop_source cancel;
  };

  void run(const std::stop_token& stop);
  Orders next_orders(const std::stop_token& stop);
  void load(const Orders& orders);
  void put_in_force();
  void withdraw();

  const std::filesystem::path folder_;
  const ListUpdater::Apply apply_;
  std::optional<NamedList> list_;  // the thread's own, as is the next
  ListStatus applied_;

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  Orders orders_;
  std::uint64_t loaded_ = 0;  // the last generation that is in force
  bool ended_ = false;
  ListStatus published_;
  std::jthread thread_;
};

}  // namespace sipsieve::lists
