#include "config/read/readers.hpp"
#include "fixtures.hpp"

namespace sipsieve::config::testing {
namespace {

Settings settings_of(std::string_view text) { return valid(load_texts(text, {}))->settings(); }
std::string faults_of_settings(std::string_view text) { return faults(load_texts(text, {})); }

RedisUrl redis_url_of(std::string_view url) {
  return *settings_of(fmt::format("cluster.redis_url = '{}'", url)).cluster.redis_url;
}

}  // namespace

TEST_CASE("an empty file gives the defaults") { CHECK(settings_of("") == Settings{}); }

TEST_CASE("every table of the settings is read") {
  const Settings settings = settings_of(R"(
    mode = "Observe"
    trusted = ["192.0.2.0/24", " 2001:db8::1 "]
    trust_local = "no"
    registration_grace = "1 min"
    capture = { interfaces = "eth0", ports = [5060, "5080", 5060], tunnels = ["gre"], buffer_size = "64 MiB" }
    block = { durations = [90, "10 min", "1h30m"], forget_after = "7d", address_after = "5" }
    caps = { senders = 1_000, reassembly_size = "1 MiB" }
    api.listen = "localhost:8000"
    api.token_buckets = { max_bucket_tokens = 5, tokens_fill_time = "hour" }
    hep = { listen = "[::1]:9060", senders = ["10.0.0.0/8"], key = "secret" }
    cluster = { prefix = "a:", node = "east" })");
  CHECK(settings.mode == Mode::observe);
  CHECK(settings.trusted.contains(address("192.0.2.9")));
  CHECK(settings.trusted.contains(address("2001:db8::1")));
  CHECK_FALSE(settings.trust_local);
  CHECK(settings.registration_grace == 60s);
  CHECK(settings.capture.interfaces == std::vector<std::string>{"eth0"});
  CHECK(settings.capture.ports == std::vector<std::uint16_t>{5060, 5080});
  CHECK(settings.capture.tunnels == net::Tunnels{.gre = true});
  CHECK(settings.capture.buffer_size == 64 << 20);
  CHECK(settings.block == BlockSettings{{90s, 10min, 90min}, 168h, 5, 64});
  CHECK(settings.caps == Caps{.senders = 1000, .reassembly_size = 1 << 20});
  CHECK(to_string(*settings.api.listen) == "127.0.0.1:8000");
  CHECK(settings.api.token_buckets == TokenBuckets{5, 10, 1h});
  CHECK_FALSE(settings.hep.senders.contains(address("127.0.0.1")));
  CHECK(settings.hep.key == "secret");
  CHECK(settings.cluster == ClusterSettings{std::nullopt, "a:", "east"});
}

TEST_CASE("relative paths start at the folder of the settings") {
  const Etc etc;
  etc.write("../sipsieve.toml", "state_dir = 'state'\ncontrol_socket = '/run/x.sock'");
  const Settings settings = etc.load()->settings();
  CHECK(settings.state_dir == etc.settings_file().parent_path() / "state");
  CHECK(settings.limits_dir == etc.settings_file().parent_path() / "limits");
  CHECK(settings.control_socket == "/run/x.sock");
}

TEST_CASE("token costs are a number or a tree, and negative ones are passed over") {
  CHECK(settings_of("api.token_costs = 0").api.token_costs == TokenCosts{0, {}});
  CHECK(
      settings_of("[api.token_costs]\nacme = 2\ndevices = { GET = 0, PUT = -1 }").api.token_costs ==
      TokenCosts{1, {{{"acme"}, 2}, {{"devices", "GET"}, 0}}});
}

TEST_CASE("all faults are told at once, each with file, line, key and the way out") {
  CHECK(
      faults_of_settings("mode = 'obsreve'\n"
                         "trusted = ['192.0.2.300']\n"
                         "[block]\n"
                         "forget_after = 24h\n"
                         "adress_after = 3\n"
                         "ipv6_prefix = 200\n") ==
      "sipsieve.toml:1: mode: unknown value \"obsreve\"; did you mean \"observe\"? Expected "
      "enforce or observe\n"
      "sipsieve.toml:2: trusted: expected one address or prefix such as \"192.0.2.0/24\", or a "
      "host name such as \"sip.carrier.example\", found \"192.0.2.300\"\n"
      "sipsieve.toml:4: forget_after: expected a plain number, true or false, or text in quotes "
      "such as \"10s\"\n"
      "sipsieve.toml:5: block.adress_after: unknown key; did you mean \"address_after\"? Expected "
      "durations, forget_after, address_after or ipv6_prefix\n"
      "sipsieve.toml:6: block.ipv6_prefix: expected a whole number from 32 to 128, found 200");
}

TEST_CASE("settings that contradict each other are refused") {
  CHECK(faults_of_settings("lists.a = { file = 'a', action = 'allow' }")
            .ends_with(R"(unknown value "allow"; expected block or trust)"));
  CHECK(faults_of_settings("block.durations = []").contains("at least one"));
  CHECK(faults_of_settings("block.durations = ['1h', '1m']").contains("shortest to the longest"));
  CHECK(
      faults_of_settings("capture = { ports = [1], tls_ports = [1] }").contains("cannot be both"));
  CHECK(faults_of_settings("capture = { ports = [], tls_ports = [] }").contains("no port"));
  CHECK(faults_of_settings("api.tls_key = 'k'").contains("api.tls_certificate: is required"));
  CHECK(settings_of("capture.ports = [5061]").capture.tls_ports.empty());
}

TEST_CASE("the API listens beyond loopback only with TLS or an explicit setting") {
  const std::string open = "[api]\nlisten = '0.0.0.0:8000'\n";
  CHECK(faults_of_settings(open).contains("allow_cleartext"));
  CHECK(faults_of_settings(open + "allow_cleartext = true").empty());
  CHECK(faults_of_settings(open + "tls_certificate = 'c'\ntls_key = 'k'").empty());
}

TEST_CASE("Redis URLs") {
  CHECK(redis_url_of("redis://cache") == RedisUrl{.host = "cache"});
  CHECK(redis_url_of("redis://me:p%40ss@w/rd@[::1]:7000/3") ==
        RedisUrl{"::1", 7000, "", "me", "p@ss@w/rd", 3});
  CHECK(redis_url_of("redis://:pw@h/") == RedisUrl{.host = "h", .password = "pw"});
  CHECK(redis_url_of("unix:///run/r.sock?db=2&password=pw") ==
        RedisUrl{.socket = "/run/r.sock", .password = "pw", .database = 2});
  CHECK(to_string(redis_url_of("redis://me:pw@h")) == "redis://h:6379/0");
}

TEST_CASE("a Redis URL may name Sentinels, which have a password of their own") {
  const RedisUrl url = redis_url_of(
      "redis+sentinel://me:p@w@one, "
      "[::1]:5000,10.0.0.3/edge/2?sentinel_user=u&sentinel_password=s@t");
  const SentinelSettings sentinel{
      {{"one", 26'379}, {"::1", 5000}, {"10.0.0.3", 26'379}}, "edge", "u", "s@t"};
  CHECK(url == RedisUrl{.user = "me", .password = "p@w", .database = 2, .sentinel = sentinel});
  CHECK(to_string(url) == "redis+sentinel://one:26379,[::1]:5000,10.0.0.3:26379/edge/2");
  CHECK(redis_url_of("redis-sentinel://one/edge") == redis_url_of("redis+sentinel://one/edge/0"));

  for (const auto& [wrong, words] : std::initializer_list<std::pair<const char*, const char*>>{
           {"redis+sentinel://one,two", "the name that the Sentinels know"},
           {"redis+sentinel://one/edge&sentinel_password=hunter2", "the name that the Sentinels"},
           {"redis+sentinel://one,,two/edge", "a host name or an address"},
           {"redis+sentinel://one,one:26379/edge", "listed twice"},
           {"redis+sentinel://a,b,c,d,e,f,g,h,i,j/edge", "at most 9"},
           {"redis+sentinel://one/edge?secret=hunter2", "sentinel_password may follow"},
           {"rediss+sentinel://one/edge", "TLS"},
           {"redis://one,two", "redis+sentinel://"},
           {"redis://one?sentinel_password=hunter2", "only db, user and password"}}) {
    const auto parsed = parse_redis_url(wrong);
    REQUIRE_FALSE(parsed.has_value());
    CHECK(parsed.error().contains(words));
    CHECK_FALSE(parsed.error().contains("hunter2"));
  }
}

TEST_CASE("no error shows a Redis password") {
  for (const std::string text :
       {"cluster.redis_url = 'redis://:hunter2@h:port'", "cluster.redis_url = 'redis://u:hunter2'",
        "cluster.redis_url = 'http://:hunter2@h'", "cluster.redis_url = redis://:hunter2@h",
        "cluster.redis_url = 'redis://:hunter2@h", "cluster.redis_url = ['redis://:hunter2@h']",
        "cluster = 'redis://:hunter2@h'", "cluster = 'unix:///r?password=hunter2'",
        "cluster.url = 'redis://:hunter2@h'", "api.listen = 'redis://:hunter2@h'",
        "trusted = 'redis://:hunter2@h'", "cluster.redis_url = “redis://:hunter2@h”"}) {
    const std::string told = faults_of_settings(text);
    CAPTURE(told);
    CHECK(told.starts_with("sipsieve.toml:1: "));
    CHECK_FALSE(told.contains("hunter"));
  }
}

TEST_CASE("the daemon can still be found after a bad edit") {
  const Etc etc;
  for (const std::string text : {"mode = observe\ncontrol_socket = '/s'",
                                 "control_socket = '/s'\ntrusted = [\n'a'\n'b'\n[block"}) {
    etc.write("../sipsieve.toml", text);
    CHECK_FALSE(load_settings(etc.settings_file()));
    CHECK(salvage_settings(etc.settings_file()).control_socket == "/s");
  }
}

TEST_CASE("keys that a reload cannot apply are named") {
  const Settings changed =
      settings_of("mode = 'observe'\nstate_dir = '/x'\napi.listen = '[::1]:1'");
  CHECK(keys_needing_restart(Settings{}, changed) ==
        std::vector<std::string>{"state_dir", "api.listen"});
}

TEST_CASE("a trusted prefix that lacks a digit gets a warning") {
  const auto warnings = [](const std::string& text) {
    return to_string(valid(load_texts(text, {}))->warnings());
  };
  CHECK(warnings("trusted = ['192.0.2.5/2']").contains("192.0.0.0/2 is a large part"));
  CHECK(warnings("trusted = ['10.0.0.0/8', 'fc00::/7']") == "");
}

TEST_CASE("a bare word is told to take quotes") {
  CHECK(faults(load_texts("mode = observe", {})).contains("mode: text must be in quotes"));
}

}  // namespace sipsieve::config::testing
