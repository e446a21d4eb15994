#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cli/context.hpp"

// One function for each command. Options hold what was typed, and the command checks it.
namespace sipsieve::cli {

struct RunOptions {
  bool observe = false;
};

// Which files to read, and where the SBC is in them.
struct CaptureOptions {
  std::vector<std::string> files;
  std::vector<std::string> sbc;
  std::vector<std::string> ports;
  std::vector<std::string> tls_ports;
};

struct BlockedOptions {
  std::optional<std::string> account;
  std::optional<std::string> realm;
  std::optional<std::string> device;
  std::optional<std::string> address;
  std::optional<std::string> cause;
  std::optional<std::string> search;
  std::optional<std::size_t> limit;  // 0: all
};

struct FailingOptions {
  BlockedOptions filters;  // neither cause nor search
  bool customers = false;
};

struct BlockOptions {
  std::vector<std::string> addresses;
  std::optional<std::string> from_file;
  std::optional<std::string> duration;
  std::string reason;
  std::string column;
  bool force = false;
};

struct UnblockOptions {
  std::string target;
};

struct ListsOptions {
  std::string name;  // empty: all
};

struct SubjectOptions {
  std::string subject;
};

struct TopOptions {
  bool once = false;
  std::optional<std::size_t> count;
  std::string interval = "1s";
};

struct EventsOptions {
  bool follow = false;
  std::optional<std::string> since;
  std::optional<std::string> until;
  std::map<std::string, std::string> criteria;  // as EventSelection names them
};

struct AllowOptions {
  std::optional<std::string> address;
  std::optional<std::string> duration;
  std::optional<std::string> reason;
  bool remove = false;
};

struct WebhooksOptions {
  bool test = false;
};

struct SuggestOptions {
  CaptureOptions capture;  // no files: ask the daemon
  double headroom = 2;
  std::optional<std::string> output;
};

struct TokenOptions {
  std::string name;
  std::string role;
  std::optional<std::string> account;
};

struct ImportOptions {
  std::vector<std::string> files;
  std::string account;
  std::optional<std::string> output;
};

Outcome<> run(const Context& context, const RunOptions& options);
Outcome<> check(const Context& context);
Outcome<> replay(const Context& context, const CaptureOptions& options);
Outcome<> status(const Context& context);
Outcome<> blocked(const Context& context, const BlockedOptions& options);
Outcome<> failing(const Context& context, const FailingOptions& options);
Outcome<> block(const Context& context, const BlockOptions& options);
Outcome<> unblock(const Context& context, const UnblockOptions& options);
Outcome<> allow(const Context& context, const AllowOptions& options);
Outcome<> discover(const Context& context);
Outcome<> show_webhooks(const Context& context, const WebhooksOptions& options);
Outcome<> show_lists(const Context& context);
Outcome<> refresh_lists(const Context& context, const ListsOptions& options);
Outcome<> limits(const Context& context, const SubjectOptions& options);
Outcome<> reload(const Context& context);
Outcome<> explain(const Context& context, const SubjectOptions& options);
Outcome<> top(const Context& context, const TopOptions& options);
Outcome<> events(const Context& context, const EventsOptions& options);
Outcome<> suggest(const Context& context, const SuggestOptions& options);
Outcome<> token_create(const Context& context, const TokenOptions& options);
Outcome<> token_list(const Context& context);
Outcome<> token_revoke(const Context& context, const TokenOptions& options);
Outcome<> import_kazoo(const Context& context, const ImportOptions& options);
Outcome<> import_apicast(const Context& context, const ImportOptions& options);
Outcome<> teardown(const Context& context);

}  // namespace sipsieve::cli
