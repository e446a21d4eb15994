#include <nlohmann/json.hpp>

#include "cli/commands.hpp"
#include "cli/configuration.hpp"
#include "cli/output/text_table.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/edit/edit.hpp"
#include "sipsieve/http/access/tokens.hpp"

namespace sipsieve::cli {
namespace {

Outcome<http::TokenFile> token_file(const Context& context) {
  const auto settings = locate_daemon(context);
  if (!settings) return std::unexpected(settings.error());
  return http::TokenFile{settings->state_dir};
}

// Only a warning, since a token may be made ahead of its account.
void warn_if_missing(const Console& console, const config::Settings& settings,
                     const std::string& account) {
  const std::filesystem::path file = settings.limits_dir / config::document_of({account});
  if (std::error_code error; std::filesystem::exists(file, error) || error) return;
  console.warn("there is no account \"{}\": the token is of no use until {} exists",
               printable(account), printable(file.string(), 1000));
}

nlohmann::json token_json(const std::string& name, http::Role role, const std::string& account) {
  return {{"name", name},
          {"role", http::to_string(role)},
          {"account", account.empty() ? nlohmann::json() : nlohmann::json(account)}};
}

}  // namespace

Outcome<> token_create(const Context& context, const TokenOptions& options) {
  const auto role = http::parse_role(options.role);
  if (!role)
    return invalid("--role takes admin, tenant or reader, not \"{}\"", printable(options.role));
  // An unset shell variable must not make a token for every account.
  if (options.account == "") return invalid("--account is empty");
  if (role == http::Role::tenant && !options.account) return invalid("a tenant needs --account");
  const std::string account = options.account.value_or("");
  if (const auto valid = http::TokenFile::validate(options.name, account); !valid) {
    return invalid("{}", valid.error());
  }
  const auto settings = locate_daemon(context);
  if (!settings) return std::unexpected(settings.error());
  const auto secret = http::TokenFile{settings->state_dir}.create(options.name, *role, account);
  if (!secret) return failed("{}", secret.error());

  const Console& console = context.console;
  if (!account.empty()) warn_if_missing(console, *settings, account);
  if (context.json) {
    nlohmann::json made = token_json(options.name, *role, account);
    made["token"] = *secret;
    console.json(made);
    return {};
  }
  console.line("{}", *secret);
  if (console.out_is_terminal) console.err << "Keep it now: it cannot be shown again.\n";
  return {};
}

Outcome<> token_list(const Context& context) {
  const auto file = token_file(context);
  if (!file) return std::unexpected(file.error());
  const auto tokens = file->list();
  if (!tokens) return failed("{}", tokens.error());

  if (context.json) {
    auto list = nlohmann::json::array();
    for (const http::Token& token : *tokens) {
      list.push_back(token_json(token.name, token.role, token.account));
      list.back()["created"] = token.created;
    }
    context.console.json({{"tokens", list}});
  } else if (tokens->empty()) {
    context.console.line("There are no tokens.");
  } else {
    TextTable table{{{"NAME"}, {"ROLE"}, {"ACCOUNT"}, {"CREATED"}}};
    for (const http::Token& token : *tokens) {
      table.add({{token.name},
                 {std::string{http::to_string(token.role)}},
                 {token.account.empty() ? "(all)" : token.account},
                 {token.created}});
    }
    table.print(context.console);
  }
  return {};
}

Outcome<> token_revoke(const Context& context, const TokenOptions& options) {
  const auto file = token_file(context);
  if (!file) return std::unexpected(file.error());
  if (const auto revoked = file->revoke(options.name); !revoked) {
    return failed("{}", revoked.error());
  }
  if (context.json) {
    context.console.json({{"revoked", options.name}});
  } else {
    context.console.line("Revoked the token {}.", printable(options.name));
  }
  return {};
}

}  // namespace sipsieve::cli
