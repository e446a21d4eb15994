#include "cluster/redis/sentinels.hpp"

#include <doctest/doctest.h>

#include <string>
#include <utility>
#include <vector>

namespace sipsieve::cluster {
namespace {

SentinelState names(std::string host, std::int64_t epoch) {
  return {.answer = SentinelAnswer{.master = {std::move(host), 6379}, .epoch = epoch}};
}

SentinelState then_silent(SentinelState state) {
  state.error = "no answer in time";
  return state;
}

std::string master_by(const std::vector<SentinelState>& sentinels) {
  const SentinelAnswer* answer = latest_answer(sentinels);
  return answer != nullptr ? answer->master.host : "none";
}

TEST_CASE("the Sentinel that knows of the latest failover outweighs those that do not") {
  CHECK(master_by({names("old", 4), names("old", 4), names("new", 5)}) == "new");
  CHECK(master_by({names("new", 5), names("old", 4), then_silent({})}) == "new");
}

TEST_CASE("the first Sentinel to answer is not believed until the others have had their say") {
  CHECK(master_by({names("old", 4), {}, {}}) == "none");
  CHECK(master_by({names("old", 4), names("new", 5), {}}) == "new");
  CHECK(master_by({names("only", 4), then_silent({}), then_silent({})}) == "only");
  CHECK(master_by({then_silent({}), then_silent({})}) == "none");
}

TEST_CASE("a node that loses the Sentinels of the new master does not go back to the old one") {
  const SentinelState lost = then_silent(names("new", 5));
  CHECK(master_by({names("old", 4), lost, lost}) == "new");
  CHECK(master_by({then_silent(names("old", 4)), lost, lost}) == "new");
}

TEST_CASE("Sentinels that were set up afresh outweigh the last words of a dead one") {
  CHECK(master_by({then_silent(names("old", 9)), names("new", 0), names("new", 0)}) == "new");
}

TEST_CASE("nodes agree on a master whatever the order of their Sentinels") {
  CHECK(master_by({names("z", 0), names("a", 0), names("a", 0)}) == "a");
  CHECK(master_by({names("a", 0), names("b", 0)}) == master_by({names("b", 0), names("a", 0)}));
}

}  // namespace
}  // namespace sipsieve::cluster
