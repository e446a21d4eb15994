#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "webhooks/delivery_queue.hpp"
#include "webhooks/payload.hpp"

namespace sipsieve::webhooks {
namespace {

using Format = config::Webhook::Format;
using nlohmann::json;

EventText text_of(const json& event) { return std::make_shared<const std::string>(event.dump()); }

struct Queued {
  void add(std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) queue.add(text_of(++added), now);
  }
  Duration wait() const { return queue.due() - now; }

  DeliveryQueue queue;
  Instant now{1h};
  int added = 0;
};

}  // namespace

TEST_CASE_FIXTURE(Queued, "events that come together go together, a request a second") {
  CHECK(queue.due() == kNever);
  add(3);
  CHECK(wait() == 200ms);
  CHECK(queue.next(100).events.size() == 3);
  queue.delivered(now);
  CHECK(queue.due() == kNever);
  add(1);
  CHECK(wait() == 1s);
}

TEST_CASE_FIXTURE(Queued, "full batches follow each other at once") {
  add(250);
  CHECK(queue.next(100).events.size() == 100);
  queue.delivered(now);
  CHECK(queue.due() <= now);
  CHECK(*queue.next(100).events.front() == "101");
}

TEST_CASE_FIXTURE(Queued, "a failed batch is tried again as it was, ever later") {
  add(2);
  const EventBatch first = queue.next(100);
  for (const Duration pause : {1s, 2s, 4s, 8s, 16s, 32s, 60s, 60s}) {
    queue.failed("down", std::nullopt, now);
    add(1);
    CHECK(wait() == pause);
    CHECK(queue.next(100).number == first.number);
    CHECK(queue.next(100).events == first.events);
  }
  queue.failed("busy", 5min, now);
  CHECK(wait() == 5min);
  queue.failed("busy", 24h, now);
  CHECK(wait() == 1h);

  queue.delivered(now);
  CHECK(queue.stats().error.empty());
  CHECK(queue.next(100).events.size() == 8);
  queue.failed("down", std::nullopt, now);
  CHECK(wait() == 1s);
}

TEST_CASE_FIXTURE(Queued, "the next batch counts what was rejected or found no room") {
  add(2);
  queue.next(100);
  add(DeliveryQueue::kCap + 5);
  queue.rejected("400", now);

  CHECK(queue.stats().pending == DeliveryQueue::kCap);
  CHECK(queue.stats().dropped == 7);
  CHECK(queue.next(100).dropped == 7);
  CHECK(*queue.next(100).events.front() == "8");
}

TEST_CASE("the signature is that of RFC 4231, case 2") {
  CHECK(signature("Jefe", "what do ya want for nothing?") ==
        "sha256=5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843");
}

TEST_CASE("what a sender wrote stays text in a chat, and a storm stays one short message") {
  const json event{{"event", "block"},
                   {"user_agent", "```<!channel> @everyone &\n" + std::string(190, '>')}};
  const EventBatch storm{.events = std::vector(50, text_of(event)), .dropped = 7};

  const std::string slack = json::parse(payload(Format::slack, storm, "1", "sbc"))["text"];
  CHECK(slack.contains(R"('''&lt;!channel&gt; @everyone &amp;\x0a)"));
  CHECK(slack.ends_with("```\nand 56 more: see `sipsieve events`"));

  const json discord = json::parse(payload(Format::discord, storm, "1", "sbc"));
  CHECK(discord["content"].get<std::string>().size() <= 2000);
  CHECK(discord["allowed_mentions"]["parse"] == json::array());
}

}  // namespace sipsieve::webhooks
