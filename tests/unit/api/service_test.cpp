#include "sipsieve/api/service.hpp"

#include <fstream>
#include <future>
#include <latch>

#include "fake_host.hpp"
#include "http/server/workers.hpp"
#include "http/unix_socket.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/http/client.hpp"
#include "sipsieve/http/stream.hpp"

namespace sipsieve::api {
namespace {

// A real server, on a control socket alone.
struct ServiceFixture : FakeHost {
  ServiceFixture() : FakeHost("", {{"named/it.toml", "limit = 6\nperiod = 60"}}) {}

  void serve(HandlerPool pool, http::Handler handler) {
    service.router().add({.method = "GET", .path = "/it", .pool = pool}, std::move(handler));
    REQUIRE(service.start());
  }

  std::filesystem::path socket = folder.path / "socket";
  http::Client client{socket};
  http::EventHub hub;
  Service service{*this, *this, "sbc1", "1.0"};
};

TEST_CASE("long bodies go both ways on the control socket") {
  ServiceFixture served;
  served.serve(HandlerPool::slow,
               [](const Request& request) { return Response{.body = request.body}; });
  const std::string body(std::size_t{3} << 20, 'x');
  CHECK((served.client.request("GET", "/it", body).value().body == body));
  CHECK(served.client.request("GET", "/it", std::string(http::kMaxBulkBody + 1, 'x'))
            .value()
            .status == 413);
}

TEST_CASE("slow handlers hold up no other pool") {
  std::latch entered{2};
  std::latch released{1};
  ServiceFixture served;
  served.serve(HandlerPool::slow, [&](const Request& /*request*/) {
    entered.count_down();
    released.wait();
    return Response{};
  });
  const auto ask = [&] { return served.client.request("GET", "/it").value().status; };
  auto first = std::async(std::launch::async, ask);
  auto second = std::async(std::launch::async, ask);
  entered.wait();

  CHECK(served.client.request("GET", "/v2/accounts").value().status == 200);
  CHECK(served.client.request("POST", "/check", R"({"limit_id": "it", "client_id": "a"})")
            .value()
            .body == "{\"allowed\":true,\"remaining\":5}\n");
  released.count_down();
  CHECK(first.get() + second.get() == 400);
}

TEST_CASE("a handler that throws gets a 500, and the server goes on") {
  ServiceFixture served;
  served.serve(HandlerPool::immediate,
               [](const Request& /*request*/) -> Response { throw std::runtime_error("secret"); });
  const Response response = served.client.request("GET", "/it").value();
  CHECK(response.status == 500);
  CHECK_FALSE(response.body.contains("secret"));
  CHECK(served.client.request("GET", "/limits").value().status == 200);
}

TEST_CASE("a reply that comes after the server's end is dropped") {
  std::promise<http::Reply> kept;
  {
    ServiceFixture served;
    served.service.router().add_deferred(
        {.method = "GET", .path = "/it"},
        [&](const Request& /*request*/, http::Reply reply) { kept.set_value(std::move(reply)); });
    REQUIRE(served.service.start());
    auto asked =
        std::async(std::launch::async, [&] { return served.client.request("GET", "/it"); });
    const http::Reply reply = kept.get_future().get();
    served.service.stop();
    CHECK(asked.get().error().contains("no whole answer"));
    reply({});
  }
}

TEST_CASE("events reach a client in order, until the daemon stops") {
  ServiceFixture served;
  served.serve(HandlerPool::ordinary,
               [&](const Request& request) { return served.hub.subscribe(request); });
  std::vector<std::string> seen;
  const auto on_event = [&](std::string_view event, std::string_view data) {
    seen.push_back(fmt::format("{} {}", event, data));
    if (event == "reload") served.service.stop();
    return true;
  };
  CHECK(served.client.follow("/it", on_event, [&] {
    served.hub.publish("block", "1", "acme", "7");
    served.hub.publish("reload", "2");
  }));
  CHECK(seen == std::vector<std::string>{"block 1", "reload 2"});
}

TEST_CASE("a confined subscriber gets its own account's events alone") {
  http::EventHub hub;
  const auto stream = hub.subscribe({.caller = {.account = "acme"}}).stream;
  for (const char* account : {"", "other", "acme"}) hub.publish("block", account, account);
  CHECK(stream->take() == "event: block\ndata: acme\n\n");
}

TEST_CASE("subscribers and their backlogs are capped") {
  http::EventHub hub;
  std::vector<Response> open(http::EventHub::kMaxSubscribers);
  for (Response& response : open) response = hub.subscribe({});
  CHECK(hub.subscribe({}).status == 503);
  CHECK_FALSE(open[0].stream->send(std::string(http::ResponseStream::kMaxBacklog + 1, 'x')));
  CHECK(hub.subscribe({}).status == 200);
}

TEST_CASE("a pool's queue is capped") {
  http::Workers nobody{"test", 0};
  for (std::size_t i = 0; i < http::Workers::kMaxQueued; ++i) REQUIRE(nobody.submit([] {}));
  CHECK_FALSE(nobody.submit([] {}));
}

TEST_CASE("the control socket") {
  ServiceFixture served;
  CHECK(served.client.request("GET", "/").error().contains("not running"));

  SUBCASE("replaces a dead daemon's, is closed to others, and goes at the end") {
    REQUIRE(http::listen_unix(served.socket));
    REQUIRE(served.service.start());
    CHECK(status(served.socket).permissions() == std::filesystem::perms{0660});
    served.service.stop();
    CHECK_FALSE(exists(served.socket));
  }
  SUBCASE("stays with a daemon that is running") {
    REQUIRE(served.service.start());
    CHECK(Service(served, served, "", "").start().error().contains("another sipsieve is running"));
    CHECK(served.client.request("GET", "/").value().status == 200);
  }
  SUBCASE("never replaces a file") {
    std::ofstream{served.socket} << "notes";
    CHECK(served.service.start().error().contains("not a socket"));
    CHECK(file_size(served.socket) == 5);
  }
}

}  // namespace
}  // namespace sipsieve::api
