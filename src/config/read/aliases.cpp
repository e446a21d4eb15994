#include "config/read/aliases.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "config/edit/commit.hpp"
#include "config/edit/forms.hpp"

namespace sipsieve::config {
namespace {

using nlohmann::json;

const char* aliased_name(const Subject& subject) { return subject.device ? "username" : "realms"; }

const json& alias_in(const json& body, const Subject& subject) {
  return subject.device ? member_of(member_of(body, "sip"), "username") : member_of(body, "realm");
}

// `realm` stands for the first of the realms. Null if the two conflict.
json meant_realms(json realms, const json& realm, const json& stored) {
  if (!realms.is_array() || realms.empty()) return {};
  const auto listed = std::find(realms.begin(), realms.end(), realm);
  if (realms != stored) {
    const bool realm_is_as_read = !stored.empty() && stored.front() == realm;
    return realm_is_as_read || listed != realms.end() ? realms : json{};
  }
  if (listed == realms.end()) {
    realms.front() = realm;
  } else {
    std::rotate(realms.begin(), listed, std::next(listed));
  }
  return realms;
}

json meant_username(const json& username, const json& alias, const json& stored) {
  if (alias == username || alias == stored) return username;
  return username == stored ? alias : json{};
}

}  // namespace

json with_document_names(json body, const Subject& subject) {
  if (!body.is_object()) return body;
  const char* name = aliased_name(subject);
  if (json alias = alias_in(body, subject); !alias.is_null() && member_of(body, name).is_null()) {
    body[name] = std::move(alias);
  }
  body.erase(subject.device ? "sip" : "realm");
  return body;
}

json alias_body(const json& body, const Subject& subject) {
  const json& alias = alias_in(body, subject);
  if (alias.is_null() || member_of(body, aliased_name(subject)).is_null()) return {};
  return json::object({{aliased_name(subject), alias}});
}

std::expected<json, Refusal> reconcile(json members, const json& aliases, const json& stored,
                                       const Subject& subject) {
  const char* name = aliased_name(subject);
  const json& alias = member_of(aliases, name);
  if (alias.empty()) return members;
  json& value = members[name];
  if (subject.device) {
    value = meant_username(value, alias,
                           stored.is_null() ? stored : stored.value(name, json(*subject.device)));
  } else {
    value = meant_realms(value, alias.front(), member_of(stored, name));
  }
  if (!value.is_null()) return members;
  return invalid({{"", 0, subject.device ? "sip.username" : "realm",
                   fmt::format("disagrees with {}, and both are new: send one of them", name)}});
}

}  // namespace sipsieve::config
