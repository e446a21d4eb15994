#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "api/document_routes.hpp"
#include "api/documents.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/config/edit/json.hpp"

namespace sipsieve::api {
namespace {

nlohmann::json subject_view(const FoundSubject& found) {
  return found.device != nullptr ? config::device_json(*found.device)
                                 : config::account_json(*found.account);
}

const std::string& id_of(const FoundSubject& found) {
  return found.device != nullptr ? found.device->id : found.account->id;
}

// `all` is sorted by id.
Response page_of_subjects(const Request& request, const std::vector<FoundSubject>& all) {
  const auto size = query_number(request, "page_size", 50, 1, 10'000);
  if (!size) return size.error();
  const std::size_t most = request.query_value("paginate") == "false" ? all.size() : *size;
  auto at = std::ranges::lower_bound(all, request.query_value("start_key").value_or(""),
                                     std::less<>{}, id_of);
  Json data = Json::array();
  for (; at != all.end() && data.size() < most; ++at) data.emplace_back(subject_view(*at));
  return page(request, data, all.size(), at == all.end() ? "" : id_of(*at));
}

Response list_accounts(const Request& request, Host& host) {
  const config::SnapshotPtr snapshot = host.snapshot();
  std::vector<FoundSubject> all;
  for (const config::Account* account : snapshot->accounts()) {
    if (request.caller.may_see(account->id)) all.push_back({account});
  }
  return page_of_subjects(request, all);
}

Response list_devices(const Request& request, Host& host) {
  const config::SnapshotPtr snapshot = host.snapshot();
  const auto found = find_subject(*snapshot, subject_of(request));
  if (!found) return refused(request, found.error());
  std::vector<FoundSubject> all;
  all.reserve(found->account->devices.size());
  for (const config::Device& device : found->account->devices) {
    all.push_back({found->account, &device});
  }
  return page_of_subjects(request, all);
}

Checked<nlohmann::json> subject_data(const Request& request) {
  auto data = body_data(request);
  // Traffic from these addresses counts as the account's, whoever they belong to.
  if (data && !request.caller.account.empty() &&
      !data->value("addresses", nlohmann::json{}).empty()) {
    return std::unexpected(
        refusal(request, 403, "a token that is confined to an account cannot set addresses"));
  }
  return data;
}

// The id comes from the path, else from the body, else it is made up.
Response create_subject(const Request& request, Host& host, bool is_device) {
  const auto data = subject_data(request);
  if (!data) return data.error();
  config::Subject subject = subject_of(request);
  if (is_device && !subject.device) subject.device.emplace();
  std::string& id = is_device ? *subject.device : subject.account;
  if (id.empty()) {
    const auto given = data->value("id", nlohmann::json(request.id));
    if (given.is_string()) id = given.get<std::string>();
  }
  if (!config::is_valid_id(id)) return invalid_id(request);
  const config::Edited edit = host.edit(
      config::document_of(subject),
      [&](const config::Snapshot& current) { return config::create(current, subject, *data); });
  if (!edit) return refused(request, edit.error());
  return show(request, *edit->snapshot, subject, subject_view, 201);
}

Response update_subject(const Request& request, Host& host) {
  const auto data = subject_data(request);
  if (!data) return data.error();
  const config::Subject subject = subject_of(request);
  const config::Edited edit = host.edit(
      config::document_of(subject),
      [&](const config::Snapshot& current) { return config::update(current, subject, *data); });
  if (!edit) return refused(request, edit.error());
  return show(request, *edit->snapshot, subject, subject_view);
}

Response remove_subject(const Request& request, Host& host) {
  return remove_and_show(request, host, subject_view, [&](const config::Snapshot& current) {
    return config::remove(current, subject_of(request));
  });
}

void add_subject_routes(Router& router, Host& host, bool is_device) {
  const std::string item{is_device ? kDevicePath : kAccountPath};
  const std::string list = item.substr(0, item.rfind('/'));
  const std::string_view noun = is_device ? "a device" : "an account";
  const std::string schema = is_device ? "Device" : "Account";
  const auto route = [&](std::string_view method, const std::string& path, std::string summary) {
    // An account's realms decide whose traffic is whose, so they are not the tenant's to change.
    const bool for_tenants = is_device || method == "GET";
    return document_route(method, {.path = path,
                                   .role = is_device ? Role::tenant : Role::admin,
                                   .reach = for_tenants ? Reach::account : Reach::system,
                                   .endpoint = is_device ? "devices" : "accounts",
                                   .summary = std::move(summary),
                                   .request_schema = schema + "Input",
                                   .response_schema = schema});
  };

  Route listing = route("GET", list, is_device ? "List an account's devices" : "List accounts");
  if (!is_device) listing.reach = Reach::filtered;
  listing.response_schema += "List";
  listing.query = {{"page_size", "Entries on a page, 50 unless given", "integer"},
                   {"start_key", "The next_start_key of the page before"},
                   {"paginate", "false gives every entry", "boolean"}};
  router.add(listing, with(host, is_device ? list_devices : list_accounts));

  for (Route creation : {route("PUT", list, fmt::format("Create {}", noun)),
                         route("POST", list, fmt::format("Create {}", noun)),
                         route("PUT", item, fmt::format("Create {} with this id", noun))}) {
    creation.status = 201;
    router.add(creation, with(host, create_subject, is_device));
  }
  router.add(route("GET", item, fmt::format("Read {}", noun)), [&host](const Request& request) {
    return show(request, *host.snapshot(), subject_of(request), subject_view);
  });
  for (const std::string_view method : {"POST", "PATCH"}) {
    router.add(route(method, item, fmt::format("Change the given members of {}", noun)),
               with(host, update_subject));
  }
  router.add(route("DELETE", item, fmt::format("Delete {}", noun)), with(host, remove_subject));
}

}  // namespace

void add_account_routes(Router& router, Host& host) {
  add_subject_routes(router, host, false);
  add_subject_routes(router, host, true);
}

}  // namespace sipsieve::api
