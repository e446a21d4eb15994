#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <stop_token>

#include "lists/saved_list.hpp"
#include "lists/source.hpp"
#include "sipsieve/lists/updater.hpp"

namespace sipsieve::lists {

// One list: its last good content, and when to ask its source again. It belongs to one thread, and
// puts nothing in force itself: status() has the addresses that should be.
class NamedList {
 public:
  // Starts from what was saved in `folder`.
  NamedList(const config::ListSettings& settings, const std::filesystem::path& folder,
            ListEnvironment environment);

  // Takes new settings, and reads a file that is new or has changed. It asks no server.
  void configure(const config::ListSettings& settings);

  bool is_due();
  // On a failure the content stays. A refresh that is stopped changes nothing.
  void refresh(const std::stop_token& stop = {});
  // Brings the disk up to date with the last refresh.
  void save();

  const ListStatus& status() const { return status_; }

 private:
  void change_settings(const config::ListSettings& settings);
  void take(std::optional<ListVersion> version);
  void fail(const SourceError& error);
  bool is_current() const { return held_ && held_->source == source_digest(settings_); }

  const std::filesystem::path file_;
  const ListEnvironment environment_;
  config::ListSettings settings_;
  std::unique_ptr<ListSource> source_;
  std::optional<SavedList> held_;
  bool content_saved_ = true;
  bool time_saved_ = true;
  Duration back_off_{};
  ListStatus status_;
};

}  // namespace sipsieve::lists
