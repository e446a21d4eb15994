#include "cli/command_line.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <functional>
#include <map>
#include <ranges>

#include "cli/built_in.hpp"
#include "cli/commands.hpp"
#include "cli/help.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::cli {
namespace {

// Options as "--for DURATION", without CLI11's notes on types and counts.
class PlainFormatter final : public CLI::Formatter {
 public:
  PlainFormatter() {
    column_width(24);
    label("Positionals", "Arguments");
    label("SUBCOMMAND", "COMMAND");
  }

  std::string make_option_opts(const CLI::Option* option) const override {
    return option->get_positional() || option->get_expected_max() == 0
               ? ""
               : " " + option->get_option_text();
  }
};

class CommandLine {
 public:
  CommandLine(const Console& console, const std::filesystem::path& default_settings_file)
      : console_(console), default_settings_file_(default_settings_file) {
    app_.formatter(std::make_shared<PlainFormatter>());
    app_.set_help_flag("-h,--help", "Show this help");
    app_.set_version_flag("-V,--version", fmt::format("sipsieve {}", kVersion), "Show the version");
    describe(app_, help::kProgram);
    add_daemon_commands();
    add_block_commands();
    add_list_commands();
    add_answer_commands();
    add_capture_commands();
    add_token_commands();
    add_import_commands();
    add_command(app_, help::kTeardown, teardown);
  }

  Outcome<> execute(std::vector<std::string> words) {
    if (!words.empty() && words.front() == "help") {
      words.erase(words.begin());
      words.emplace_back("--help");
    }
    std::ranges::reverse(words);  // as CLI11 takes them
    try {
      app_.parse(words);
    } catch (const CLI::Success& request) {
      app_.exit(request, console_.out, console_.err);
      return {};
    } catch (const CLI::ExtrasError&) {
      return unexpected_word(app_.remaining(true).front());
    } catch (const CLI::ParseError& error) {
      return wrong_usage(printable(error.what()));
    }

    const auto action = actions_.find(&chosen());
    if (action == actions_.end()) {
      console_.err << app_.help();
      return invalid("");
    }
    return action->second({.console = console_,
                           .settings_file = settings_file_.value_or(default_settings_file_),
                           .settings_named = settings_file_.has_value(),
                           .json = json_});
  }

 private:
  using Action = std::function<Outcome<>(const Context&)>;

  const CLI::App& chosen() const {
    const CLI::App* app = &app_;
    while (!app->get_subcommands().empty()) app = app->get_subcommands().front();
    return *app;
  }

  std::unexpected<CommandError> wrong_usage(std::string_view problem) const {
    std::string command;
    for (const CLI::App* app = &chosen(); app != nullptr; app = app->get_parent()) {
      command.insert(0, app->get_name() + " ");
    }
    return invalid("{}; see {}--help", problem, command);
  }

  std::unexpected<CommandError> unexpected_word(const std::string& word) const {
    const char* what = word.starts_with('-')          ? "unknown option"
                       : actions_.contains(&chosen()) ? "unexpected argument"
                                                      : "unknown command";
    return wrong_usage(fmt::format("{} \"{}\"", what, printable(word)));
  }

  template <typename Value>
  static CLI::Option* option(CLI::App& app, const char* name, const char* placeholder, Value& value,
                             const std::string& meaning) {
    // One value each time, so that a repeatable option does not swallow the files after it.
    return app.add_option(name, value, meaning)->option_text(placeholder)->allow_extra_args(false);
  }

  // -c and --json are taken at every level, so they may stand before or after the command.
  void describe(CLI::App& app, const help::Text& text) {
    app.name(std::string{text.name});
    app.description(std::string{text.summary});
    app.footer(fmt::format("Examples:\n{}", text.examples));
    app.group("Commands");
    app.require_subcommand(0, 1);
    option(app, "-c,--config", "FILE", settings_file_,
           "The settings (default " + default_settings_file_.string() + ")");
    if (text.name != help::kRun.name) app.add_flag("--json", json_, "Report in JSON");
  }

  CLI::App& add_command(CLI::App& parent, const help::Text& text, Action action = {}) {
    CLI::App& app = *parent.add_subcommand(std::string{text.name});
    describe(app, text);
    if (action) actions_[&app] = std::move(action);
    return app;
  }

  template <typename Options>
  CLI::App& add_command(CLI::App& parent, const help::Text& text,
                        Outcome<> (*command)(const Context&, const Options&),
                        const Options& options) {
    return add_command(parent, text, [command, &options](const Context& context) {
      return command(context, options);
    });
  }

  void add_daemon_commands() {
    add_command(app_, help::kRun, run, run_)
        .add_flag("--observe", run_.observe, "Decide and report, but drop nothing");
    add_command(app_, help::kCheck, check);
    add_command(app_, help::kStatus, status);
    add_command(app_, help::kReload, reload);
    add_command(app_, help::kDiscover, discover);
    add_command(app_, help::kWebhooks, show_webhooks, webhooks_)
        .add_flag("--test", webhooks_.test, "Send each a test event, and wait for the answers");
  }

  static void add_list_options(CLI::App& app, BlockedOptions& list) {
    option(app, "--account", "ID", list.account, "Only this account's");
    option(app, "--realm", "REALM", list.realm, "Only this realm's");
    option(app, "--device", "USER@REALM", list.device, "Only this device's");
    option(app, "--address", "ADDR[/LEN]", list.address, "Only those that touch this address");
    option(app, "--limit", "N", list.limit, "At most N; 0 is all (default: 200 on a terminal)")
        ->check(CLI::Range(0, 1'000'000'000));
  }

  void add_block_commands() {
    CLI::App& list = add_command(app_, help::kBlocked, blocked, blocked_);
    add_list_options(list, blocked_);
    option(list, "--cause", "CAUSE", blocked_.cause,
           "alone (by itself), crowd (with others), manual, access_list, rule or failures");
    option(list, "--search", "TEXT", blocked_.search, "Only those that hold this text");

    CLI::App& names = add_command(app_, help::kFailing, failing, failing_);
    add_list_options(names, failing_.filters);
    names.add_flag("--customers", failing_.customers, "Only customers' phones, and no strangers");

    CLI::App& add = add_command(app_, help::kBlock, block, block_);
    auto* addresses = add.add_option("ADDRESS", block_.addresses, "ADDR or ADDR/LEN");
    auto* file = option(add, "--from-file", "FILE", block_.from_file,
                        "Text, CSV or JSON, also compressed; - is standard input")
                     ->excludes(addresses);
    option(add, "--column", "NAME|N", block_.column, "Which one has the addresses")->needs(file);
    add.add_flag("--force", block_.force, "Take a /0, or a prefix that looks like a slip");
    option(add, "--for", "DURATION", block_.duration, "Such as 90s or 1h30m (default: no end)");
    option(add, "--reason", "TEXT", block_.reason, "Shown beside the block");

    add_command(app_, help::kUnblock, unblock, unblock_)
        .add_option("ADDRESS", unblock_.target, "ADDR, ADDR/LEN or ADDR:PORT")
        ->required();

    CLI::App& trust = add_command(app_, help::kAllow, allow, allow_);
    trust.add_option("ADDRESS", allow_.address, "ADDR or ADDR/LEN; without it, list them");
    auto* remove = trust.add_flag("--remove", allow_.remove, "End its allowance now");
    option(trust, "--for", "DURATION", allow_.duration, "Such as 30m or 2d (default 1h)")
        ->excludes(remove);
    option(trust, "--reason", "TEXT", allow_.reason, "Shown beside the allowance")
        ->excludes(remove);
  }

  void add_list_commands() {
    CLI::App& show = add_command(app_, help::kLists, show_lists);
    add_command(show, help::kListsRefresh, refresh_lists, lists_)
        .add_option("NAME", lists_.name, "As in [lists.NAME] (default: all)");
  }

  void add_answer_commands() {
    add_command(app_, help::kExplain, explain, subject_)
        .add_option("SUBJECT", subject_.subject, "ADDR[:PORT], USER@REALM or REALM")
        ->required();
    add_command(app_, help::kLimits, limits, subject_)
        .add_option("DEVICE", subject_.subject, "USER@REALM, or a realm for its defaults")
        ->required();

    CLI::App& watch = add_command(app_, help::kTop, top, top_);
    watch.add_flag("--once", top_.once, "Print once, as with --json or in a pipe");
    option(watch, "-n,--count", "N", top_.count, "Rows for each scope (default 10, or what fits)")
        ->check(CLI::Range(1, 1000));
    option(watch, "--interval", "DURATION", top_.interval, "Between updates (default 1s)");

    CLI::App& history = add_command(app_, help::kEvents, events, events_);
    auto* follow =
        history.add_flag("-f,--follow", events_.follow, "Go on to print events as they happen");
    option(history, "--since", "WHEN", events_.since,
           "A duration such as 1h, or a date and time (default: all that is kept)");
    option(history, "--until", "WHEN", events_.until, "The same; a date alone includes that day")
        ->excludes(follow);
    auto& criteria = events_.criteria;
    option(history, "--account", "ID", criteria["account"], "Only this account's");
    option(history, "--realm", "REALM", criteria["realm"], "Only this realm's");
    option(history, "--device", "USER@REALM", criteria["device"], "Only this device's");
    option(history, "--address", "ADDR[/LEN]", criteria["address"],
           "Only those that touch this address");
    option(history, "--cause", "CAUSE,...", criteria["cause"],
           "Only blocks with such a cause, as in `blocked`")
        ->delimiter(',')
        ->join(',');
    option(history, "--type", "TYPE,...", criteria["type"],
           "Such as block, unblock, allow or reload")
        ->delimiter(',')
        ->join(',');
  }

  static CLI::Option* add_capture_options(CLI::App& app, CaptureOptions& capture) {
    option(app, "--sbc", "ADDR[/LEN]", capture.sbc, "The SBC; repeatable (default: worked out)")
        ->delimiter(',');
    option(app, "--port", "N|any", capture.ports,
           "A SIP port or range; repeatable; any goes by content")
        ->delimiter(',');
    option(app, "--tls-port", "N", capture.tls_ports, "A TLS port; repeatable")->delimiter(',');
    return app.add_option("FILE", capture.files, "A capture or a folder; - is standard input");
  }

  void add_capture_commands() {
    add_capture_options(add_command(app_, help::kReplay, replay, replay_), replay_)->required();
    CLI::App& advise = add_command(app_, help::kSuggest, suggest, suggest_);
    add_capture_options(advise, suggest_.capture);
    option(advise, "--headroom", "FACTOR", suggest_.headroom, "Times the peaks (default 2)");
    add_output_option(advise, suggest_.output);
  }

  static void add_output_option(CLI::App& app, std::optional<std::string>& folder) {
    option(app, "-o,--output", "DIR", folder, "Write the documents there; replaces no file");
  }

  void add_token_commands() {
    CLI::App& tokens = add_command(app_, help::kToken);
    CLI::App& create = add_command(tokens, help::kTokenCreate, token_create, token_);
    create.add_option("NAME", token_.name, "Logged with each change that it makes")->required();
    option(create, "--role", "admin|tenant|reader", token_.role,
           "A tenant can only tighten its account's limits; a reader changes nothing")
        ->required();
    option(create, "--account", "ID", token_.account, "Confine it to this account");
    add_command(tokens, help::kTokenList, token_list);
    add_command(tokens, help::kTokenRevoke, token_revoke, token_)
        .add_option("NAME", token_.name, "As it was created")
        ->required();
  }

  void add_import_commands() {
    CLI::App& imports = add_command(app_, help::kImport);
    CLI::App& kazoo = add_command(imports, help::kImportKazoo, import_kazoo, import_);
    kazoo.add_option("FILE", import_.files, "JSON; - is standard input")->required();
    option(kazoo, "--account", "ID", import_.account, "For documents that name no account");
    add_output_option(kazoo, import_.output);
    CLI::App& apicast = add_command(imports, help::kImportApicast, import_apicast, import_);
    apicast.add_option("FILE", import_.files, "JSON; - is standard input")->required()->expected(1);
    add_output_option(apicast, import_.output);
  }

  const Console& console_;
  std::filesystem::path default_settings_file_;
  CLI::App app_;
  std::map<const CLI::App*, Action> actions_;

  std::optional<std::string> settings_file_;
  bool json_ = false;
  RunOptions run_;
  BlockedOptions blocked_;
  FailingOptions failing_;
  BlockOptions block_;
  UnblockOptions unblock_;
  ListsOptions lists_;
  AllowOptions allow_;
  WebhooksOptions webhooks_;
  SubjectOptions subject_;
  TopOptions top_;
  EventsOptions events_;
  CaptureOptions replay_;
  SuggestOptions suggest_;
  TokenOptions token_;
  ImportOptions import_;
};

// Each line is prefixed, and is text whatever it quotes.
void report_failure(const Console& console, std::string_view message) {
  for (const auto line : message | std::views::split('\n')) {
    console.err << "sipsieve: " + printable(std::string_view{line}, 4000) + '\n';
  }
}

}  // namespace

int run_command_line(std::vector<std::string> words, const Console& console,
                     const std::filesystem::path& default_settings_file) {
  Outcome<> outcome;
  try {
    outcome = CommandLine{console, default_settings_file}.execute(std::move(words));
  } catch (const std::exception& error) {
    outcome = failed("{}", error.what());
  }
  if (!console.out.flush() && outcome) outcome = failed("could not write to standard output");
  if (outcome) return std::to_underlying(Exit::done);
  report_failure(console, outcome.error().message);
  return std::to_underlying(outcome.error().status);
}

}  // namespace sipsieve::cli
