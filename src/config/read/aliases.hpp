#pragma once

#include <expected>
#include <nlohmann/json_fwd.hpp>

#include "sipsieve/config/edit/edit.hpp"

// Kazoo's `realm` and `sip.username`, which documents call `realms` and `username`.
namespace sipsieve::config {

// Without the alias, whose value stands in where the document's name has none.
nlohmann::json with_document_names(nlohmann::json body, const Subject& subject);
// A body of the alias's value alone, under the document's name. Null unless `body` has both names.
nlohmann::json alias_body(const nlohmann::json& body, const Subject& subject);

// A client sends back all that it read, so the name with a new value is the one that it means.
// `members` and `aliases` are read from those two bodies, and `stored` is the subject's form or
// null.
std::expected<nlohmann::json, Refusal> reconcile(nlohmann::json members,
                                                 const nlohmann::json& aliases,
                                                 const nlohmann::json& stored,
                                                 const Subject& subject);

}  // namespace sipsieve::config
