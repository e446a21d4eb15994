// Input: one byte that chooses the kind of file, and the file.
#include <array>
#include <nlohmann/json.hpp>

#include "config/edit/forms.hpp"
#include "config/edit/toml_editor.hpp"
#include "config/edit/toml_format.hpp"
#include "config/files/encoding.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/edit/masking.hpp"
#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/config/import/import.hpp"
#include "sipsieve/config/read/load.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

constexpr std::array<const char*, 5> kFileKinds{"", "system.toml", "accounts/a.toml",
                                                "rules/r.toml", "named/n.toml"};

struct AnyRequest : config::RequestView {
  std::string_view value(config::Variable /*variable*/) const override { return "1001@Acme"; }
  std::string_view header(std::string_view /*name*/) const override { return " a;%41\xff "; }
};

void require_clear(const config::Diagnostics& faults) {
  require(!faults.empty(), "a refusal has a cause");
  for (const config::Diagnostic& fault : faults) {
    const std::string text = to_string(fault);
    require(!fault.message.empty() && printable(text, 10'000) == text, "a fault is told as text");
  }
}

// As the API edits a file.
void edit_account(const config::Account& account, std::string_view bytes) {
  const nlohmann::json before = account_form(account);
  nlohmann::json after = before;
  after.erase("account");
  after["device"]["per_minute"]["invites"] = 7;
  after["realms"].push_back("added-by-an-edit.example");
  config::NarrowText narrow = *config::NarrowText::from_bytes(bytes);
  config::TomlEditor editor{narrow.text};
  editor.change({}, before, after);
  narrow.text = editor.text();

  const auto edited = config::load_texts("", {{"accounts/a.toml", narrow.to_bytes().value()}});
  require(edited.has_value(), "an edit leaves a valid file");
  const config::Account& stored = *(*edited)->accounts().front();
  require(account_form(stored) == after && stored.devices.size() == account.devices.size(),
          "an edit stores what was sent, and loses nothing else");
}

// As a cluster passes a document to a node of the first release.
void mask_account(std::string_view bytes) {
  const std::string text = config::decode_text(bytes).value();
  const std::string masked = config::mask_new_tables(text);
  const auto loaded = config::load_texts("", {{"accounts/a.toml", masked}});
  require(loaded && !(*loaded)->accounts().front()->stored_failures,
          "a masked document is valid, and has no [failures]");
  require(config::unmask_new_tables(masked) == config::unmask_new_tables(text),
          "masking loses nothing");
}

void apply_rule(const config::Rule& rule) {
  const nlohmann::json form = rule_form(rule);
  const auto again = config::load_texts("", {{"rules/r.toml", config::format_document(form)}});
  require(again.has_value(), "a rule can be written out");
  const config::Rule& copy = *(*again)->rules().front();
  config::Scratch scratch;
  const std::string key{rule.key.render(AnyRequest{}, scratch)};
  require(copy.key.render(AnyRequest{}, scratch) == key &&
              copy.applies(AnyRequest{}, scratch) == rule.applies(AnyRequest{}, scratch),
          "a rule that is written out means the same");
}

void run_configuration(std::string_view input) {
  const std::string name = kFileKinds[take_number(input) % kFileKinds.size()];
  const auto loaded = name.empty() ? config::load_texts(input, {})
                                   : config::load_texts("", {{name, std::string{input}}});
  if (!loaded) return require_clear(loaded.error());
  for (const config::Account* account : (*loaded)->accounts()) {
    edit_account(*account, input);
    mask_account(input);
  }
  for (const config::Rule* rule : (*loaded)->rules()) apply_rule(*rule);
}

Seeds configuration_seeds() {
  using namespace std::string_literals;
  return {
      "\0"s + R"(mode = "observe"
trusted = ["192.0.2.0/24", "::1"]
capture = { ports = [5060], tunnels = "gre", buffer_size = "8 MiB" }
block.durations = [90, "1h30m"]
[api]
listen = "[::1]:8000"
token_costs = { a = { GET = 2 } }
[cluster]
redis_url = "redis://u:p%40@host:1/2?db=3")",
      "\0"s + R"(trusted = ["sip.carrier.example"]
capture.ports = [5060, "5080-5089"]
dns.servers = ["[::1]:5353"]
lists.a = { url = "https://u:p@lists.example/a?key=1", refresh = "1h", column = "1-2" }
webhooks = [{ url = "https://hooks.example/a", format = "slack", events = ["block"] }]
cluster.redis_url = "redis+sentinel://u:p@a,[::1]:2/edge/0?sentinel_password=%41")",
      "\2"
      R"(realms = ["a"]
tenant.account.per_second.invites = 1
[failures]
wrong_passwords = 3
durations = ["10m", 3600]
user_agents = ["scanner"]

[devices.a.tenant.per_minute]
invites = 2)",
      "\1\xef\xbb\xbf[device.per_second]\r\ninvites = \"10\" # M\xfcller\r\n[tiers]\r\n"
      "default_capacities = [1, -1]\r\n"
      "by_action = [{ tier = 0, limit_per_hour = 1e3, actions = ['INVITE'] }]",
      "\2"
      R"(realms = [ # a
  "Acme.example:5060",
]
name = """a\
 b"""
account.per_second = { invites = 1 }
[device.per_minute]
invites = "unlimited" # b
[devices."a b"]
addresses = "10.0.0.0/8"
access_lists = { order = 'allow,deny', cidrs = ['::/0'], user_agent = '^a\d+' })",
      "\2\xff\xfet\0i\0e\0r\0=\0"
      "2\0\n\0"s,
      "\3"
      R"(algorithm = "fixed_window"
count = 10
window = "1h"
key = "{{ headers['f'] | split: ';' | last | slice: -3, 2 | replace: 'a', uri.user | md5 }}"
when = [{ left = "{{ method | truncate: 5 | url_encode }}", op = "matches", right = '(?i)^(00|\+)' }])",
      "\3algorithm = 'leaky_bucket'\nrate = 0.5\nburst = 1\nkey = '{{ device | encode_base64 }}'",
      "\4limit = 3\nperiod = '10 min'\ndescription = \"\\u00e9\""};
}

void run_import(std::string_view input) {
  const bool kazoo = take_number(input) % 2 == 0;
  const config::ImportFile file{"in.json", std::string{input}};
  const auto imported = kazoo ? config::import_kazoo({file}) : config::import_apicast(file);
  if (!imported) return require_clear(imported.error());
  require(config::load_texts("", imported->documents).has_value(), "an import can be loaded");
}

Seeds import_seeds() {
  return {
      R"(0{"rows": [{"doc": {"_id": "a1", "pvt_type": "account", "realm": "acme.example",
"access_lists": {"order": "deny,allow", "cidrs": ["10.0.0.0/8"]},
"rate_limits": {"device": {"per_second": {"registrations": "2"}}}}}]}
{"data": {"id": "d1", "sip": {"username": "1", "realm": "b", "method": "ip", "ip": "::1"}}})",
      R"(0[{"pvt_type": "rate_limits", "pvt_owner_type": "device", "pvt_owner_id": "d",
"per_minute": {"invites": -1}},
{"_id": "frontier", "default": {"rate_limits": {"account": {"per_second": {"invites": 5}}}}}])",
      R"(0{"data": [{"id": "p", "realm": "p", "tree": []}, {"id": "c", "realm": "c",
"tree": ["x", "p"]}], "next_start_key": 1} {"data": {}} {"data": {"id": "p", "account":
{"per_second": {"invites": 1}, "per_minute": {"invites": 2}}}} {"id": "in", "username": "u@c",
"access_lists": {"order": "allow,deny", "cidrs": ["0.0.0.0/0"], "user_agent": "\\<a"}}
{"data": {"id": "r", "per_second": {"invites": 3}}})",
      R"(1{"policy_chain": [{"enabled": true, "configuration": {"fixed_window_limiters": [
{"key": {"name": "{{ jwt.sub }}", "name_type": "liquid", "scope": "global"}, "count": 1,
"condition": {"combine_op": "or", "operations": [{"left": "a", "op": "matches", "right": "b"}]}}],
"limits_exceeded_error": {"error_handling": "log"}}}]})",
      R"(1{"leaky_bucket_limiters": [{"key": {"name": "A"}, "rate": 20, "burst": 10}],
"connection_limiters": [{"key": {"name": "B"}, "conn": 20, "burst": 10, "delay": 0.5}]})"};
}

}  // namespace

const FuzzTarget kConfiguration{"configuration", configuration_seeds, run_configuration};
const FuzzTarget kImports{"imports", import_seeds, run_import};

}  // namespace sipsieve::fuzz
