#pragma once

#include <string_view>

// What --help says of each command, besides its options.
namespace sipsieve::cli::help {

struct Text {
  std::string_view name;
  std::string_view summary;
  std::string_view examples;
};

inline constexpr Text kProgram{
    "sipsieve", "Stops SIP floods in the kernel, and lets everybody else through.",
    R"(  sipsieve replay traffic.pcap          what would have been blocked
  sipsieve explain 1001@acme.example    why this customer cannot call
  sipsieve block --help                 more on one command

Exit status: 0 done, 1 failed, 2 wrong usage or invalid configuration.)"};

inline constexpr Text kRun{"run", "Run the daemon", R"(  sipsieve run --observe)"};

inline constexpr Text kCheck{"check", "Validate the settings and the limit documents",
                             R"(  sipsieve check -c ./sipsieve.toml)"};

inline constexpr Text kReplay{"replay", "Show what would have been blocked in capture files",
                              R"(  sipsieve replay traffic.pcap
  sipsieve replay --sbc 192.0.2.1 --port 5060 --port 5080 monday.pcap tuesday.pcap
  sipsieve replay --port any --json /var/log/sip/ old.pcapng.gz)"};

inline constexpr Text kStatus{"status", "Show the daemon's health and counters",
                              R"(  sipsieve status --json | jq .healthy)"};

inline constexpr Text kBlocked{"blocked", "List who is blocked or held, why, and for how long",
                               R"(  sipsieve blocked --realm acme.example
  sipsieve blocked --address 198.51.100.0/24 --json)"};

inline constexpr Text kFailing{"failing", "List the phones and names that keep failing",
                               R"(  sipsieve failing --customers
  sipsieve failing --address 198.51.100.7 --json)"};

inline constexpr Text kBlock{"block", "Block addresses or prefixes by hand",
                             R"(  sipsieve block 198.51.100.0/24 --for 1h --reason "toll fraud"
  sipsieve block --from-file scanners.txt --for 1d)"};

inline constexpr Text kUnblock{"unblock", "Lift a sender's blocks and forget its offences",
                               R"(  sipsieve unblock 198.51.100.7
  sipsieve unblock '[2001:db8::7]:5070')"};

inline constexpr Text kAllow{"allow", "Lift an address's blocks, and trust it for a time",
                             R"(  sipsieve allow 198.51.100.7 --for 1h --reason "ticket 4711"
  sipsieve allow
  sipsieve allow --remove 198.51.100.7)"};

inline constexpr Text kDiscover{"discover", "Find this host's SIP ports and likely carriers",
                                R"(  sudo sipsieve discover)"};

inline constexpr Text kWebhooks{"webhooks", "Show how the webhooks are doing, or test them",
                                R"(  sipsieve webhooks --test)"};

inline constexpr Text kLists{"lists", "Show the named lists of addresses",
                             R"(  sipsieve lists
  sipsieve lists refresh drop)"};

inline constexpr Text kListsRefresh{"refresh", "Fetch lists now, and wait for the result",
                                    R"(  sipsieve lists refresh)"};

inline constexpr Text kLimits{"limits", "Show a device's limits, and where each is set",
                              R"(  sipsieve limits 1001@acme.example)"};

inline constexpr Text kReload{"reload", "Have the daemon load its files again",
                              R"(  sipsieve check && sipsieve reload)"};

inline constexpr Text kExplain{"explain", "Show all that is known of an address, device or realm",
                               R"(  sipsieve explain 1001@acme.example
  sipsieve explain 198.51.100.7)"};

inline constexpr Text kTop{"top", "Watch the busiest accounts, devices and sources",
                           R"(  sipsieve top
  sipsieve top --once --count 3)"};

inline constexpr Text kEvents{"events", "Show the history of blocks",
                              R"(  sipsieve events --since 1h
  sipsieve events --device 1001@acme.example --since 2026-01-30 --until "2026-01-31 12:00"
  sipsieve events --follow --since 0 --json)"};

inline constexpr Text kSuggest{"suggest", "Suggest limits from capture files or the daemon",
                               R"(  sipsieve suggest > system.toml
  sipsieve suggest --headroom 3 --output ./limits busy-hour.pcap)"};

inline constexpr Text kToken{"token", "Manage the tokens of the HTTP API",
                             R"(  sipsieve token create grafana --role reader)"};

inline constexpr Text kTokenCreate{
    "create", "Make a token and print it, once",
    R"(  TOKEN=$(sipsieve token create portal --role admin --account acme))"};

inline constexpr Text kTokenList{"list", "List the tokens", R"(  sipsieve token list --json)"};

inline constexpr Text kTokenRevoke{"revoke", "Withdraw a token, at once",
                                   R"(  sipsieve token revoke portal)"};

inline constexpr Text kImport{"import", "Turn another system's limits into documents",
                              R"(  sipsieve import kazoo account.json)"};

inline constexpr Text kImportKazoo{
    "kazoo", "Convert Kazoo's account, device and rate_limits documents",
    R"(  sipsieve import kazoo --output /etc/sipsieve/limits account.json devices/*.json)"};

inline constexpr Text kImportApicast{
    "apicast", "Convert an APIcast rate-limit policy into rules",
    R"(  sipsieve import apicast --output /etc/sipsieve/limits policy.json)"};

inline constexpr Text kTeardown{"teardown", "Remove sipsieve's table from the kernel",
                                R"(  systemctl stop sipsieve && sipsieve teardown)"};

}  // namespace sipsieve::cli::help
