#pragma once

#include <expected>
#include <functional>
#include <nlohmann/json_fwd.hpp>
#include <string>

#include "config/edit/toml_format.hpp"
#include "config/read/document.hpp"
#include "sipsieve/config/edit/edit.hpp"

// The way from a change to a document, through its file, to a snapshot.
namespace sipsieve::config {

struct DocumentChange {
  std::string document;
  std::optional<std::string> device;  // the change is to this table of an account
  // From the form of that table or document to its next. Null is one that does not exist.
  std::function<std::expected<nlohmann::json, Refusal>(nlohmann::json form)> apply;
};

Edited commit(const Snapshot& current, const DocumentChange& change);

std::unexpected<Refusal> invalid(const Diagnostics& errors);
std::unexpected<Refusal> not_found(std::string_view what, std::string_view id);
std::unexpected<Refusal> conflict(std::string message);

}  // namespace sipsieve::config
