#include "sipsieve/store/store.hpp"

#include <doctest/doctest.h>
#include <sqlite3.h>
#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <mutex>
#include <thread>

namespace sipsieve::store {
namespace {

// A folder, a pair of clocks that the test moves, and the store on them.
class StoreFixture {
 public:
  StoreFixture() {
    std::string pattern = std::filesystem::temp_directory_path() / "sipsieve-store-XXXXXX";
    REQUIRE(::mkdtemp(pattern.data()) != nullptr);
    options.folder = pattern;
    options.clocks = [this] {
      const std::scoped_lock lock{mutex_};
      return clocks_;
    };
    restart();
  }
  ~StoreFixture() {
    store.reset();
    std::error_code ignored;
    std::filesystem::remove_all(options.folder, ignored);
  }

  State restart() {
    store.reset();
    store = Store::open(options).value();
    return store->take_state();
  }

  void pass(Duration monotonic, Duration wall) {
    const std::scoped_lock lock{mutex_};
    clocks_.monotonic += monotonic;
    clocks_.wall += wall;
  }

  void reboot(Duration wall) {
    store.reset();
    clocks_ = {clocks_.boot_id + "+", Instant{20s}, clocks_.wall + wall};
  }

  Instant now() const { return clocks_.monotonic; }
  WallTime wall() const { return clocks_.wall; }
  std::filesystem::path file() const { return options.folder / "state.db"; }

  policy::Block block(std::string_view address, Duration span = 1h) const {
    return {.target = policy::Target::of(net::parse_prefix(address).value()),
            .since = now(),
            .expires = now() + span};
  }

  void edit(const char* sql) {
    store.reset();
    sqlite3* connection = nullptr;
    sqlite3_open(file().c_str(), &connection);
    CHECK(sqlite3_exec(connection, sql, nullptr, nullptr, nullptr) == SQLITE_OK);
    sqlite3_close(connection);
  }

  StoreOptions options;
  std::unique_ptr<Store> store;

 private:
  std::mutex mutex_;
  Clocks clocks_{"first", Instant{100h}, WallTime{500'000h}};
};

// While it lives, no file of this process can be written.
class FullDisk {
 public:
  FullDisk() {
    std::signal(SIGXFSZ, SIG_IGN);
    ::getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit none{0, before_.rlim_max};
    ::setrlimit(RLIMIT_FSIZE, &none);
  }
  ~FullDisk() { ::setrlimit(RLIMIT_FSIZE, &before_); }

 private:
  rlimit before_{};
};

std::vector<std::uint64_t> ids_of(const Result<std::vector<Event>>& events) {
  std::vector<std::uint64_t> ids;
  for (const Event& event : events.value()) ids.push_back(event.id);
  return ids;
}

using Ids = std::vector<std::uint64_t>;

TEST_CASE_FIXTURE(StoreFixture, "a block comes back with its reasons") {
  const policy::Block saved{
      policy::Target::of(net::parse_endpoint("[2001:db8::7]:5070", net::Transport::tcp).value()),
      policy::Drops::invite,
      policy::Cause::rule,
      now() - 1min,
      now() + 1h,
      "key",
      policy::RuleLimit{"abroad"},
      10,
      "1001@acme.example",
      "acme.example",
      "acme",
      "INVITE sip:x SIP/2.0",
      "Phone'); --",
      "why",
      "b",
      policy::Standing::known};
  store->put(saved);
  const State state = restart();
  REQUIRE(state.blocks.size() == 1);
  const auto fields = [](const policy::Block& b) {
    return std::tie(b.target, b.drops, b.cause, b.since, b.expires, b.key, b.limit, b.allowed,
                    b.device, b.realm, b.account, b.first_line, b.user_agent, b.reason, b.node,
                    b.standing);
  };
  CHECK((fields(state.blocks[0]) == fields(saved)));
}

TEST_CASE_FIXTURE(StoreFixture, "a file that is deleted while in use is written again, whole") {
  const auto before = block("198.51.100.7");
  REQUIRE(store->commit(std::array{BlockRef{before.target, &before}}, {}));
  SUBCASE("alone") {}
  SUBCASE("with its log") {
    for (const char* part : {"-wal", "-shm"}) std::filesystem::remove(file().string() + part);
  }
  std::filesystem::remove(file());
  const auto after = block("198.51.100.8");
  REQUIRE(store->commit(std::array{BlockRef{after.target, &after}}, {}));
  CHECK(restart().blocks.size() == 2);
}

TEST_CASE_FIXTURE(StoreFixture,
                  "a manual block stands beside an automatic one, and may have no end") {
  const auto automatic = block("198.51.100.7");
  auto manual = automatic;
  manual.cause = policy::Cause::manual;
  manual.expires = kNever;
  store->put(automatic);
  REQUIRE(store->commit(std::array{BlockRef{manual.target, &manual}}, {}));
  CHECK(restart().blocks.size() == 2);
  store->erase(automatic);
  reboot(100'000h);
  const State state = restart();
  REQUIRE(state.blocks.size() == 1);
  CHECK(state.blocks[0].expires == kNever);
  REQUIRE(store->commit({}, std::array{BlockRef{manual.target, &manual}}));
  CHECK(restart().blocks.empty());
}

TEST_CASE_FIXTURE(StoreFixture, "offences and registrations come back until they are over") {
  const auto phone = net::parse_endpoint("198.51.100.7:5070").value();
  const std::string user{"10\0\xff", 4};
  store->put(policy::Offences{policy::Target::of(phone), {now() - 23h, now()}});
  store->put(policy::Registration{phone, user, "acme.example", now(), now() + 3h});
  store->put(policy::Registration{phone, "lapses", "acme.example", now(), now() + 1h});
  store->put(policy::Registration{phone, "leaves", "acme.example", now(), now() + 3h});
  REQUIRE(store->commit({}, {}));
  store->put(policy::Registration{phone, "leaves", "acme.example", now(), now()});
  pass(2h, 2h);

  const State state = restart();
  REQUIRE(state.offences.size() == 1);
  CHECK(state.offences[0].times == std::vector{now() - 2h});
  REQUIRE(state.registrations.size() == 1);
  CHECK(state.registrations[0].user == user);
  CHECK(state.registrations[0].expires == now() + 1h);
  store->put(policy::Offences{policy::Target::of(phone), {}});
  CHECK(restart().offences.empty());
}

TEST_CASE_FIXTURE(StoreFixture,
                  "standing and the ladder of failures come back until they are over") {
  using Kind = policy::StandingRecord::Kind;
  const net::Prefix office = net::parse_prefix("2001:db8::/64").value();
  constexpr policy::NameDigest kName = 0xfedc'ba98'7654'3211;
  store->put(policy::StandingRecord{Kind::known, office, 0, now() + 1h});
  store->put(policy::StandingRecord{Kind::granted, office, kName, now() + 48h});
  store->put(policy::FailureOffence{office, 2, now(), now() + 1h, now() + 25h, 5070, {kName, 1}});
  policy::Block guesser = block("198.51.100.7", 24h);
  guesser.target.transport = net::Transport::tcp;
  guesser.cause = policy::Cause::failures;
  guesser.limit = policy::FailureLimit::probes;
  store->put(guesser);

  reboot(2h);
  State state = restart();
  REQUIRE(state.standing.size() == 1);
  CHECK((state.standing[0].kind == Kind::granted && state.standing[0].address == office));
  CHECK(state.standing[0].name == kName);
  CHECK(state.standing[0].until == now() + 46h);
  const policy::FailureOffence offence = state.failure_offences.at(0);
  CHECK((offence.step == 2 && offence.port == 5070 && offence.block_ends == now() - 1h));
  CHECK(offence.names == std::vector<policy::NameDigest>{kName, 1});
  CHECK(to_string(state.blocks.at(0).target) == "198.51.100.7/tcp");
  CHECK((state.blocks[0].cause == guesser.cause && state.blocks[0].limit == guesser.limit));

  store->put(policy::FailureOffence{.address = office, .since = now(), .until = now()});
  CHECK(restart().failure_offences.empty());
}

TEST_CASE_FIXTURE(StoreFixture, "at the cap on standing, what ends soonest goes") {
  options.max_standing = 2;
  restart();
  for (const int hours : {5, 3, 4}) {
    store->put(policy::StandingRecord{policy::StandingRecord::Kind::granted,
                                      block("198.51.100.7").target.address,
                                      static_cast<policy::NameDigest>(hours), now() + hours * 1h});
  }
  pass(2h, 2h);
  const State state = restart();
  REQUIRE(state.standing.size() == 2);
  CHECK(state.standing[0].name == 4);
}

TEST_CASE_FIXTURE(StoreFixture, "an event without a block is found by whom it is about") {
  store->append({.id = 1,
                 .time = wall(),
                 .type = "name_under_attack",
                 .device = "1@a",
                 .realm = "a",
                 .account = "acme"});
  store->append({.id = 2, .time = wall(), .type = "reload"});
  restart();
  CHECK(ids_of(store->events({.device = "1@a"})) == Ids{1});
  CHECK(ids_of(store->events({.account = "acme"})) == Ids{1});
}

TEST_CASE_FIXTURE(StoreFixture, "a file of schema 1 opens whole, and takes the new records") {
  store.reset();
  std::filesystem::remove(file());
  std::ifstream dump{"tests/unit/store/schema1.sql"};
  edit(std::string{std::istreambuf_iterator<char>{dump}, {}}.c_str());
  const auto check_whole = [this](const State& state) {
    REQUIRE(state.blocks.size() == 2);
    CHECK(to_string(state.blocks[0].target) == "198.51.100.7:5070/udp");
    CHECK(limit_name(state.blocks[0].limit) == "per_minute.registrations");
    CHECK((state.blocks[0].standing == policy::Standing::stranger && !state.blocks[0].held));
    CHECK(state.blocks[1].reason == "toll fraud");
    CHECK(state.offences.size() == 1);
    CHECK(state.registrations.at(0).user == "1002");
    CHECK(state.last_event_id == 2);
    CHECK(ids_of(store->events({.device = "1001@acme.example"})) == Ids{1});
  };
  SUBCASE("at once") {}
  SUBCASE("after a start on a full disk") {
    const FullDisk full;
    check_whole(restart());
    store.reset();
  }
  check_whole(restart());
  store->put(
      policy::StandingRecord{.address = block("203.0.113.9").target.address, .until = now() + 1h});
  const State state = restart();
  check_whole(state);
  CHECK(state.standing.size() == 1);
}

TEST_CASE_FIXTURE(StoreFixture, "a block keeps the time it had left") {
  store->put(block("198.51.100.7"));
  REQUIRE(store->commit({}, {}));
  Duration left = 50min;
  SUBCASE("over a restart while the wall clock leaps ahead") {
    store.reset();
    pass(10min, 9000h);
  }
  SUBCASE("over a restart while the wall clock leaps back") {
    store.reset();
    pass(10min, -9000h);
  }
  SUBCASE("over a reboot") { reboot(10min); }
  SUBCASE("over a reboot that follows a step of the wall clock") {
    pass(5min, 9000h);
    reboot(5min);
  }
  SUBCASE("over two reboots") {
    reboot(5min);
    restart();
    reboot(5min);
  }
  SUBCASE("over a reboot into a wall clock that was reset") {
    reboot(-400'000h);
    left = 1h;
  }
  const State state = restart();
  REQUIRE(state.blocks.size() == 1);
  CHECK(state.blocks[0].expires - now() == left);
}

TEST_CASE_FIXTURE(StoreFixture, "a change reaches the file by itself") {
  store->put(block("198.51.100.7"));
  for (int i = 0; i < 3000 && store->stats().pending > 0; ++i) std::this_thread::sleep_for(10ms);
  CHECK(store->stats().pending == 0);
}

TEST_CASE_FIXTURE(StoreFixture,
                  "history is capped and filtered, whether it is on disk yet or not") {
  options.max_events = 4;
  restart();
  const WallTime start = wall();
  for (std::uint64_t id = 1; id <= 6; ++id) {
    Event event{id, start + id * 1min, "block", block(id % 2 == 0 ? "2001:db8::/64" : "192.0.2.1")};
    event.block->realm = id == 4 ? "acme.example" : "";
    store->append(id == 5 ? Event{id, event.time, "reload"} : event);
    if (id == 5) REQUIRE(store->commit({}, {}));
  }
  CHECK(ids_of(store->events({})) == Ids{3, 4, 5, 6});
  CHECK(restart().last_event_id == 6);
  CHECK(ids_of(store->events({.limit = 2})) == Ids{5, 6});
  CHECK(ids_of(store->events({.limit = 2, .newest = false})) == Ids{3, 4});
  CHECK(ids_of(store->events({.after_id = 5})) == Ids{6});
  CHECK(ids_of(store->events({.up_to_id = 5, .limit = 2})) == Ids{4, 5});
  CHECK(ids_of(store->events({.since = start + 5min})) == Ids{5, 6});
  CHECK(ids_of(store->events({.type = "reload"})) == Ids{5});
  CHECK(ids_of(store->events({.address = net::parse_prefix("2001:db8::7").value()})) == Ids{4, 6});
  CHECK(ids_of(store->events({.realm = "acme.example"})) == Ids{4});
}

TEST_CASE_FIXTURE(StoreFixture, "a damaged file is set aside, and a new one works") {
  store->put(block("198.51.100.7"));
  store.reset();
  SUBCASE("not a database") { std::ofstream{file()} << std::string(5000, 'x'); }
  SUBCASE("cut short") { std::filesystem::resize_file(file(), 6000); }
  SUBCASE("a page overwritten") {
    std::fstream{file(), std::ios::in | std::ios::out}.seekp(8192) << std::string(4096, '\x7f');
  }
  SUBCASE("a table dropped") { edit("DROP TABLE offences"); }
  CHECK(restart().blocks.empty());
  CHECK(std::ranges::any_of(
      std::filesystem::directory_iterator{options.folder}, [](const auto& entry) {
        return entry.path().filename().string().starts_with("state.db.damaged-");
      }));
  store->put(block("198.51.100.8"));
  CHECK(restart().blocks.size() == 1);
}

TEST_CASE_FIXTURE(StoreFixture, "a row that makes no sense is skipped, and text stays text") {
  store->put(block("198.51.100.7"));
  edit(R"(UPDATE blocks SET reason = char(27) || '[2J', since = -9223372036854775807;
          INSERT INTO blocks (manual, target, drops, cause) VALUES (0, 'nobody', 'all', 'alone');
          INSERT INTO offences VALUES (x'00', 'yesterday', 1))");
  const State state = restart();
  REQUIRE(state.blocks.size() == 1);
  CHECK_FALSE(state.blocks[0].reason.contains('\x1b'));
  CHECK(state.offences.empty());
}

TEST_CASE_FIXTURE(StoreFixture, "a file from a newer version is refused, and left as it is") {
  edit("PRAGMA user_version = 3");
  CHECK(Store::open(options).error().contains("schema version 3"));
  CHECK(Store::open(options).error().contains("schema version 3"));
}

TEST_CASE_FIXTURE(StoreFixture, "a folder serves one store") {
  CHECK(Store::open(options).error().contains("its own state_dir"));
  options.folder /= "state.db/below";
  CHECK(Store::open(options).error().contains("cannot keep state in"));
  options.folder = options.folder.parent_path().parent_path();
}

TEST_CASE_FIXTURE(StoreFixture,
                  "on a full disk, state is read, changes wait up to the cap, and none is torn") {
  options.max_pending = 2;
  const auto saved = block("198.51.100.1");
  const auto refused = block("198.51.100.9");
  store->put(saved);
  store.reset();
  {
    const FullDisk full;
    CHECK(restart().blocks.size() == 1);
    for (const char* address : {"198.51.100.2", "198.51.100.2", "198.51.100.3", "198.51.100.4"}) {
      store->put(block(address));
    }
    store->erase(saved);
    CHECK(store->commit(std::array{BlockRef{refused.target, &refused}}, {})
              .error()
              .contains("cannot save"));
    CHECK_FALSE(store->stats().healthy);
    CHECK(store->stats().overflows == 1);
  }
  REQUIRE(store->commit({}, {}));
  CHECK(store->stats().healthy);
  const State state = restart();
  REQUIRE(state.blocks.size() == 2);
  CHECK(state.blocks[0].target == block("198.51.100.2").target);
  CHECK(state.blocks[1].target == block("198.51.100.3").target);
}

TEST_CASE_FIXTURE(StoreFixture, "a first start on a full disk saves once there is room") {
  store.reset();
  std::filesystem::remove(file());
  {
    const FullDisk full;
    restart();
    store->put(block("198.51.100.7"));
    CHECK_FALSE(store->stats().healthy);
  }
  CHECK(restart().blocks.size() == 1);
}

}  // namespace
}  // namespace sipsieve::store
