#pragma once

#include <cstdint>
#include <expected>
#include <functional>
#include <map>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <string_view>

#include "sipsieve/config/snapshot.hpp"

// Changes to the operator's files. Each call edits one document as it now is on disk, keeps its
// comments, layout and encoding, validates the result beside the other documents of `current`, and
// has it durably in place before it returns. Calls wait for the disk. Make them one at a time, each
// with the latest snapshot.
namespace sipsieve::config {

struct Refusal {
  enum class Kind : std::uint8_t {
    invalid,    // the request: see `fields`
    forbidden,  // to a tenant
    not_found,  // `cause` is the id
    conflict,   // it exists already, or the file is faulty or is being edited by hand
    failed,     // the disk
    busy,       // other nodes of the cluster are writing it
  };

  Kind kind = Kind::invalid;
  std::string message;
  std::string cause;
  std::map<std::string, std::string> fields;  // a message for the dotted path of each bad field
};

struct Edit {
  SnapshotPtr snapshot;             // to put in force
  std::string document;             // such as "accounts/acme.toml"
  std::optional<std::string> text;  // the whole of it, as UTF-8; absent once deleted
};
using Edited = std::expected<Edit, Refusal>;
using EditFunction = std::function<Edited(const Snapshot&)>;

// Letters, digits and "_-.@+", at most 128, and no leading dot: a name that stays in its folder.
bool is_valid_id(std::string_view id);

// An account, or one of its devices.
struct Subject {
  std::string account;
  std::optional<std::string> device;
  bool by_tenant = false;  // the edit may tighten what the operator set, and never replaces it
};

// The document that an edit changes, by its path in the limits folder.
inline constexpr std::string_view kSystemDocument = "system.toml";
std::string document_of(const Subject& subject);
std::string document_of_named_limit(std::string_view id);

// `data` is the member of that name in Kazoo's envelope. It replaces the whole; {} removes it.
Edited set_rate_limits(const Snapshot& current, const Subject& subject, const nlohmann::json& data);
Edited set_access_lists(const Snapshot& current, const Subject& subject,
                        const nlohmann::json& data);
Edited set_system_limits(const Snapshot& current, const nlohmann::json& data);
// The [failures] section of an account, or of the system. An account's rate_limits and the system's
// limits may have it as a member too, and leave it alone where they do not.
Edited set_failures(const Snapshot& current, const Subject& subject, const nlohmann::json& data);
Edited set_system_failures(const Snapshot& current, const nlohmann::json& data);

// An account takes `realms` or `realm`; a device `username` or `sip.username`, and `addresses`.
// Both take `name`, `tier`, `rate_limits` and `access_lists`. An `id` in `data` is passed over.
Edited create(const Snapshot& current, const Subject& subject, const nlohmann::json& data);
// Replaces the members that `data` has, and removes those that are null in it. Of two names
// for one member, the one with a new value holds.
Edited update(const Snapshot& current, const Subject& subject, const nlohmann::json& data);
Edited remove(const Snapshot& current, const Subject& subject);

// The bodies of Dataverse's two settings. An absent body removes the setting.
Edited set_default_capacities(const Snapshot& current, std::optional<std::string_view> body);
Edited set_capacities_by_action(const Snapshot& current, std::optional<std::string_view> body);

// SONATA's body: period, limit and description.
Edited set_named_limit(const Snapshot& current, std::string_view id, const nlohmann::json& body);
Edited remove_named_limit(const Snapshot& current, std::string_view id);

// Takes a whole document from another node or an import; absent text deletes it. `document` is
// checked like any other input.
Edited put_document(const Snapshot& current, std::string_view document,
                    std::optional<std::string_view> text);

}  // namespace sipsieve::config
