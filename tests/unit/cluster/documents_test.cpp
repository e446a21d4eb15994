#include "cluster/documents/document_queue.hpp"
#include "sipsieve/config/edit/masking.hpp"
#include "support.hpp"

namespace sipsieve::cluster::test {
namespace {

constexpr const char* kAcme = "accounts/acme.toml";

struct DocumentsFixture {
  Lines shown() const {
    Lines names;
    documents.visit(
        [&](const Change& change) { names.push_back(std::get<SharedDocument>(change).name); });
    return names;
  }
  void edit_by_hand(std::string_view text, Duration mtime_from_now = {}) {
    host.etc.write(kAcme, text);
    std::filesystem::last_write_time(
        host.etc.path(kAcme), std::filesystem::file_time_type::clock::now() + mtime_from_now);
    host.current = host.etc.load();
  }
  SharedDocument write(std::string_view text) {
    const auto put = [&](const config::Snapshot& current) {
      return config::put_document(current, kAcme, text);
    };
    return documents.write(kAcme, put).version.value();
  }
  std::string text() const { return host.etc.read(kAcme); }
  Lines copies() const {
    Lines texts;
    for (const char* age : {"", ".1", ".2"}) {
      const std::string name = std::string{"../state/replaced/"} + kAcme + age;
      if (std::filesystem::exists(host.etc.path(name))) texts.push_back(host.etc.read(name));
    }
    return texts;
  }

  RecordingNode host;
  const Instant now = Clock::now() + 1s;  // after the files were written
  SharedDocuments documents{host, host.state(), now};
  DocumentQueue queue{documents, 2000};
};

}  // namespace

TEST_CASE_FIXTURE(DocumentsFixture,
                  "of two writes the later holds, in either order and after a restart") {
  edit_by_hand("realms = ['first']", -24h);
  CHECK(documents.take({kAcme, "realms = ['later']", now - 1h}));
  CHECK(documents.take({kAcme, "realms = ['earlier']", now - 2h}));
  CHECK(SharedDocuments{host, host.state(), now}.take({kAcme, std::nullopt, now - 2h}));
  CHECK(host.current->find_account("later") != nullptr);
  CHECK(shown() == Lines{kAcme});

  CHECK(documents.take({kAcme, std::nullopt, now}));
  CHECK(host.current->accounts().empty());
}

TEST_CASE_FIXTURE(DocumentsFixture,
                  "a write holds over those it was built on, whatever their times") {
  DocumentsFixture other;
  SharedDocument first = other.write("realms = ['first']");
  SharedDocument second = other.write("realms = ['second']");
  SharedDocument third = other.write("realms = ['third']");
  CHECK(documents.take(first));
  const Lines before = copies();
  second.at += 1h;
  third.at -= 1h;
  CHECK(documents.take(third));
  CHECK(SharedDocuments{host, host.state(), now}.take(second));
  CHECK(text() == "realms = ['third']");
  CHECK(copies() == before);
}

TEST_CASE_FIXTURE(DocumentsFixture, "failures that came as comments hold after an upgrade") {
  const std::string plain = "realms = ['acme.example']\n[failures]\nprobes = 3\n";
  edit_by_hand("realms = ['first']", -24h);
  CHECK(documents.take({kAcme, config::mask_new_tables(plain), now}));
  CHECK(text() != plain);
  CHECK(SharedDocuments{host, host.state(), now}.take({kAcme, plain, now}));
  CHECK(text() == plain);
}

TEST_CASE_FIXTURE(DocumentsFixture, "each version that loses a conflict is kept, a deletion too") {
  write("realms = ['own']");
  CHECK(documents.take({kAcme, std::nullopt, now + 1min}));
  CHECK(documents.take({kAcme, "realms = ['rival']", now + 1h}));
  CHECK(copies() == Lines{"# This version deleted the document.\n", "realms = ['own']"});
}

TEST_CASE_FIXTURE(DocumentsFixture,
                  "a write on top of a hand edit does not vouch for earlier writes") {
  DocumentsFixture other;
  CHECK(other.documents.take(write("realms = ['shared']")));
  other.edit_by_hand("realms = ['by-hand']");
  CHECK(documents.take(other.write("realms = ['by-hand', 'more']")));
  CHECK(copies() == Lines{"realms = ['shared']"});
}

TEST_CASE_FIXTURE(DocumentsFixture,
                  "an edit by hand stays, until a later write leaves a copy of it") {
  std::filesystem::remove(host.etc.path(kAcme));
  host.current = host.etc.load();
  CHECK(documents.take({kAcme, "realms = ['shared']", now - 2h}));
  const Instant before_the_edit = now - 1h;
  edit_by_hand("realms = ['own']");
  CHECK(shown().empty());
  CHECK(documents.take({kAcme, "realms = ['late']", before_the_edit}));
  CHECK(text() == "realms = ['own']");

  CHECK(documents.take({kAcme, "realms = ['new']", now + 1h}));
  CHECK(text() == "realms = ['new']");
  CHECK(copies() == Lines{"realms = ['own']", "realms = ['late']"});
}

TEST_CASE_FIXTURE(DocumentsFixture, "a new node tells a newer hand edit from a stale copy") {
  DocumentsFixture other;
  other.write("realms = ['first']");
  SharedDocument latest = other.write("realms = ['latest']");
  latest.at -= 2s;
  std::string expected = *latest.text;
  SUBCASE("a newer edit") { edit_by_hand(expected = "realms = ['own']"); }
  SUBCASE("one from a clock that is behind") { edit_by_hand(expected = "realms = ['own']", -9s); }
  SUBCASE("an older edit") { edit_by_hand("realms = ['own']", -1h); }
  SUBCASE("one from a clock that is ahead") {
    edit_by_hand("realms = ['own']", 9s);
    latest.at = Clock::now() + 1s;
  }
  SUBCASE("a fresh copy of the first text") { edit_by_hand("realms = ['acme.example']"); }
  SUBCASE("a fresh copy of an earlier write") { edit_by_hand("realms = ['first']"); }
  CHECK(documents.take(latest));
  CHECK(text() == expected);
  CHECK(copies().size() == 1);
}

TEST_CASE("a history has a cap, and keeps its first text") {
  History first;
  first.add_write(1);
  first.add_replaced(1);
  History last = first;
  for (std::uint32_t i = 2; i <= History::kCap + 1; ++i) {
    CHECK(last.includes(first));
    last.add_write(i);
    last.add_replaced(i);
  }
  CHECK_FALSE(last.includes(first));
  CHECK(last.has_replaced(1));
  CHECK_FALSE(last.has_replaced(2));
  const std::string text = last.to_string();
  CHECK(History::parse(text).value().to_string() == text);
  for (const std::string& bad : Lines{"", "1,/", "0000000g,/", "/00000001", "00000000," + text}) {
    CHECK_FALSE(History::parse(bad));
  }
}

TEST_CASE_FIXTURE(DocumentsFixture,
                  "a document that was deleted by hand is not brought back by its echo") {
  SharedDocument echo = write("realms = ['shared']");
  echo.at += 1ms;
  std::filesystem::remove(host.etc.path(kAcme));
  host.current = host.etc.load();
  CHECK(documents.take(echo));
  CHECK(host.current->accounts().empty());
}

TEST_CASE_FIXTURE(DocumentsFixture,
                  "a realm moves between accounts, whichever document comes first") {
  queue.add({"accounts/able.toml", "realms = ['acme.example']", now});
  queue.work(now);
  REQUIRE(queue.faults().size() == 1);
  CHECK(queue.faults()[0].contains("accounts/able.toml"));

  queue.add({kAcme, std::nullopt, now});
  queue.work(now);
  CHECK(queue.faults().empty());
  CHECK(host.current->find_account("acme.example")->id == "able");
}

TEST_CASE_FIXTURE(DocumentsFixture, "the queue of documents has a cap") {
  const std::string text = "#" + std::string(1000, 'x');
  CHECK(queue.add({"system.toml", text, now}));
  CHECK(queue.add({"system.toml", text, now + 1s}));
  CHECK_FALSE(queue.add({kAcme, text, now}));
  queue.work(now);
  CHECK(queue.add({kAcme, text, now}));
}

}  // namespace sipsieve::cluster::test
