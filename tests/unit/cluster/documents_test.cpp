#include "sipsieve/cluster/document_queue.hpp"
#include "support.hpp"

namespace sipsieve::cluster::test {
namespace {

constexpr const char* kAcme = "accounts/acme.toml";

struct Shelf {
  Lines shown() const {
    Lines names;
    documents.visit(
        [&](const Change& change) { names.push_back(std::get<Document>(change).name); });
    return names;
  }
  void edit_by_hand(std::string_view text, Duration from_now) {
    host.etc.write(kAcme, text);
    std::filesystem::last_write_time(host.etc.path(kAcme),
                                     std::filesystem::file_time_type::clock::now() + from_now);
    host.current = host.etc.load();
  }

  Notary host;
  const Instant now = Clock::now() + 1s;  // after the files were written
  Documents documents{host, host.state(), now};
  DocumentQueue queue{documents, 2000};
};

}  // namespace

TEST_CASE_FIXTURE(Shelf, "of two writes the later holds, in either order and after a restart") {
  CHECK(documents.take({kAcme, "realms = ['later']", now - 1h}));
  CHECK(documents.take({kAcme, "realms = ['earlier']", now - 2h}));
  CHECK(Documents{host, host.state(), now}.take({kAcme, std::nullopt, now - 2h}));
  CHECK(host.current->find_account("later") != nullptr);
  CHECK(shown() == Lines{kAcme});

  CHECK(documents.take({kAcme, std::nullopt, now}));
  CHECK(host.current->accounts().empty());
}

TEST_CASE_FIXTURE(Shelf, "an edit by hand stays, until a later write leaves a copy of it") {
  CHECK(documents.take({kAcme, "realms = ['shared']", now}));
  edit_by_hand("realms = ['own']", 1min);
  CHECK(shown().empty());
  CHECK(documents.take({kAcme, "realms = ['late']", now + 10s}));
  CHECK(host.etc.read(kAcme) == "realms = ['own']");

  CHECK(documents.take({kAcme, "realms = ['new']", now + 1h}));
  CHECK(host.etc.read(kAcme) == "realms = ['new']");
  CHECK(host.etc.read("../state/replaced/accounts/acme.toml") == "realms = ['own']");
}

TEST_CASE_FIXTURE(Shelf, "a document that was deleted by hand is not brought back by its echo") {
  CHECK(documents.take({kAcme, "realms = ['shared']", now}));
  std::filesystem::remove(host.etc.path(kAcme));
  host.current = host.etc.load();
  CHECK(documents.take({kAcme, "realms = ['shared']", now + 1ms}));
  CHECK(host.current->accounts().empty());
}

TEST_CASE_FIXTURE(Shelf, "a realm moves between accounts, whichever document comes first") {
  queue.add({"accounts/able.toml", "realms = ['acme.example']", now});
  queue.work(now);
  REQUIRE(queue.faults().size() == 1);
  CHECK(queue.faults()[0].contains("accounts/able.toml"));

  queue.add({kAcme, std::nullopt, now});
  queue.work(now);
  CHECK(queue.faults().empty());
  CHECK(host.current->find_account("acme.example")->id == "able");
}

TEST_CASE_FIXTURE(Shelf, "the queue of documents has a cap") {
  const std::string text = "#" + std::string(1000, 'x');
  CHECK(queue.add({"system.toml", text, now}));
  CHECK(queue.add({"system.toml", text, now + 1s}));
  CHECK_FALSE(queue.add({kAcme, text, now}));
  queue.work(now);
  CHECK(queue.add({kAcme, text, now}));
}

}  // namespace sipsieve::cluster::test
