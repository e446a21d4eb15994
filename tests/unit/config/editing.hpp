#pragma once

#include <nlohmann/json.hpp>

#include "fixtures.hpp"
#include "sipsieve/config/edit/edit.hpp"
#include "sipsieve/config/edit/json.hpp"

namespace sipsieve::config::testing {

inline nlohmann::json parsed(std::string_view text) { return nlohmann::json::parse(text); }

// A folder and the snapshot in force, as the API has them.
struct Editing {
  explicit Editing(const std::string& acme_text = "realms = ['acme.example']\n")
      : etc{{{"accounts/acme.toml", acme_text}}} {}

  // Puts an edit in force, and holds it to what a restart would load.
  void accept(const Edited& edit) {
    if (!edit) FAIL(edit.error().message, "\n", text());
    current = edit->snapshot;
    REQUIRE(current->digest() == etc.load()->digest());
  }

  std::string text() const { return etc.read("accounts/acme.toml"); }
  const Account& account() const { return *current->find_account_by_id("acme"); }

  const Subject acme{"acme"};
  const Subject desk{"acme", "desk"};
  Etc etc;
  SnapshotPtr current = etc.load();
};

}  // namespace sipsieve::config::testing
