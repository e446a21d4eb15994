#include "sipsieve/runtime/mailbox.hpp"

#include <doctest/doctest.h>

#include <thread>

namespace sipsieve::runtime {
namespace {

TEST_CASE("calls from many threads run one at a time on the thread that serves them") {
  constexpr int kCallers = 4;
  constexpr int kCallsEach = 50;
  Mailbox mailbox;
  mailbox.open();
  int served_here = 0;
  const auto count = [&served_here, server = std::this_thread::get_id()] {
    served_here += std::this_thread::get_id() == server ? 1 : 1000;
  };
  std::vector<std::jthread> callers(kCallers);
  for (std::jthread& caller : callers) {
    caller = std::jthread{[&] {
      for (int i = 0; i < kCallsEach; ++i) mailbox.call(count);
    }};
  }
  while (served_here < kCallers * kCallsEach) {
    wait_readable({mailbox.fd()}, 1s);
    mailbox.serve();
  }
  CHECK(served_here == kCallers * kCallsEach);
}

TEST_CASE("closing the mailbox leaves no caller waiting") {
  Mailbox mailbox;
  mailbox.open();
  int answer = 0;
  std::jthread caller{[&] { answer = mailbox.call([] { return 7; }); }};
  wait_readable({mailbox.fd()}, 1min);
  mailbox.close();
  caller.join();
  CHECK(answer == 7);
  CHECK(mailbox.call([] { return 8; }) == 8);
}

}  // namespace
}  // namespace sipsieve::runtime
