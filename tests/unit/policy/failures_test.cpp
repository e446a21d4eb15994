#include <doctest/doctest.h>
#include <fmt/format.h>

#include <functional>

#include "scene.hpp"

namespace sipsieve::policy::test {
namespace {

Request register_as(int user) {
  return {.method = "REGISTER", .from = fmt::format("{}@acme.example", user)};
}

// An address with one phone that the SBC has registered.
struct Office {
  Scene scene{Scene::shipped_limits()};
  Phone phone = scene.stranger("1001@acme.example", "203.0.113.7:5060");

  Office() { phone.registers(); }
  Phone at_port(int port) {
    return scene.stranger("1002@acme.example", fmt::format("203.0.113.7:{}", port));
  }
};

// How many guesses reach the SBC in a day.
int guesses_in_a_day(Scene& scene, Duration gap, const std::function<bool(int)>& guess) {
  int reached = 0;
  for (int n = 0; n < 24h / gap; ++n) {
    reached += guess(n) ? 1 : 0;
    scene.wait(gap);
  }
  return reached;
}

TEST_CASE("the fifth wrong password blocks the address, and after the block the first does") {
  Scene scene{Scene::shipped_limits()};
  Request request = kRegister;
  int status = 401;
  SUBCASE("challenged again") {}
  SUBCASE("forbidden") { status = 403; }
  SUBCASE("not found") { status = 404; }
  SUBCASE("by INVITE") { request = kInvite; }
  const auto guess = [&](int port) {
    return scene.stranger("100@192.0.2.1", fmt::format("198.51.100.9:{}", port))
        .authenticates(request, status);
  };
  for (int port = 2000; port < 2005; ++port) CHECK(guess(port));
  CHECK(scene.blocks() == Lines{"198.51.100.9 all 600s failures source failures.wrong_passwords"});
  CHECK_FALSE(guess(2005));
  scene.wait(11min);
  CHECK(guess(2006));
  REQUIRE(scene.made.size() == 2);
  CHECK(scene.made[1].expires - scene.made[1].since == 10min);
}

TEST_CASE("a sender that brings new names climbs") {
  Scene scene{Scene::shipped_limits()};
  Phone guesser = scene.stranger("x@acme.example", "198.51.100.9:5060");
  CHECK(guesses_in_a_day(scene, 1min,
                         [&](int n) { return guesser.authenticates(register_as(n), 401); }) == 7);
  CHECK(scene.made.back().expires - scene.made.back().since == 24h);
}

TEST_CASE("a guesser that knows the rules gets at most 400 guesses in a day") {
  Office office;
  std::function<bool(int)> guess;
  SUBCASE("with its own account between the guesses") {
    guess = [&](int) {
      office.phone.registers();
      return office.phone.authenticates(register_as(2000), 401);
    };
  }
  SUBCASE("with a new port for each, at a customer's address") {
    guess = [&](int n) { return office.at_port(10000 + n).authenticates(kRegister, 401); };
  }
  SUBCASE("with a new port and a new name for every five") {
    guess = [&](int n) {
      return office.at_port(10000 + n / 5).authenticates(register_as(2000 + n / 5), 401);
    };
  }
  SUBCASE("with the victim's credentials on an OPTIONS, which the SBC grants to anybody") {
    guess = [&](int) {
      Phone guesser = office.scene.stranger("1002@acme.example", "198.51.100.9:5060");
      const Request options =
          guesser.with_credentials({.method = "OPTIONS", .call_id = office.scene.unique()}, "n");
      if (guesser.sends(options)) guesser.is_answered(200, options);
      return guesser.authenticates(kRegister, 401);
    };
  }
  SUBCASE("with its own name in To and the victim's in the credentials") {
    guess = [&](int) {
      Request request{.method = "REGISTER", .call_id = office.scene.unique()};
      if (!office.phone.sends(request)) return false;
      request = office.at_port(5060).with_credentials(request, office.phone.is_challenged(request));
      if (!office.phone.sends(request)) return false;
      office.phone.is_challenged(request);
      return true;
    };
  }
  CHECK(guesses_in_a_day(office.scene, 40s, guess) <= 400);
  CHECK(office.phone.registers());
}

TEST_CASE("a guesser that knows the rules gets at most 20 guesses in ten minutes") {
  Office office;
  Scene& scene = office.scene;
  Phone stranger = scene.stranger("1002@acme.example", "198.51.100.9:5060");
  const auto own_account = [&](int port) {
    return scene.stranger("1001@acme.example", fmt::format("203.0.113.7:{}", port)).registers();
  };
  const auto is_refused = [](Phone& guesser, const Request& request) {
    const bool reached = guesser.sends(request);
    if (reached) guesser.is_challenged(request);
    return reached;
  };
  std::function<bool(int)> guess;
  SUBCASE("from a new port for each, where it has just registered its own account") {
    guess = [&](int n) {
      own_account(10000 + n);
      return office.at_port(10000 + n).authenticates(kRegister, 401);
    };
  }
  SUBCASE("from ports where it registered its own account beforehand") {
    for (int n = 0; n < 100; ++n) {
      REQUIRE(own_account(10000 + n));
      scene.wait(1s);
    }
    guess = [&](int n) { return office.at_port(10000 + n % 100).authenticates(kRegister, 401); };
  }
  SUBCASE("inside a call") {
    REQUIRE(stranger.calls("call"));
    guess = [&](int n) {
      return stranger.authenticates(
          {.method = "INVITE", .call_id = "call", .to_tag = "callee", .cseq = 2 + 2 * n}, 401);
    };
  }
  SUBCASE("by a BYE that belongs to no call") {
    guess = [&](int) { return office.at_port(6000).authenticates({.method = "BYE"}, 401); };
  }
  SUBCASE("after it has had itself challenged for another realm") {
    guess = [&](int) {
      const Request first{.method = "REGISTER", .call_id = scene.unique()};
      if (!stranger.sends(first)) return false;
      stranger.is_answered(401, first, "WWW-Authenticate: Digest realm=\"x\", nonce=\"n\"\r\n");
      return is_refused(stranger, stranger.with_credentials(first, "n"));
    };
  }
  SUBCASE("by answering a second challenge before it comes") {
    guess = [&](int) {
      const Request first{.method = "REGISTER", .call_id = scene.unique()};
      if (!stranger.sends(first)) return false;
      const Request second =
          stranger.with_credentials(first, stranger.is_challenged(first, {}, 407));
      return is_refused(stranger, stranger.with_credentials(second, "earlier"));
    };
  }
  SUBCASE("with an old nonce, and a new name for each") {
    const std::string nonce = stranger.is_challenged(kOptions);
    scene.wait(30s);
    guess = [&, nonce](int n) {
      Request request = register_as(2000 + n);
      request.call_id = scene.unique();
      return is_refused(stranger, stranger.with_credentials(request, nonce));
    };
  }
  SUBCASE("while the many names of its own office fail, as in an outage") {
    for (const int status : {200, 403}) {
      for (int n = 0; n < 30; ++n) office.at_port(7000 + n).authenticates(register_as(n), status);
    }
    guess = [&](int) { return stranger.authenticates(kRegister, 401); };
  }
  int reached = 0;
  for (int n = 0; n < 300; ++n) {
    reached += guess(n) ? 1 : 0;
    scene.wait(150ms);
  }
  CHECK(reached >= 5);
  CHECK(reached <= 20);
  CHECK(scene.made.size() < 110);
  scene.wait(1min);
  CHECK(office.phone.registers());
}

TEST_CASE("a guesser that changes transport gets no guess more for it") {
  Office office;
  CHECK(guesses_in_a_day(office.scene, 60s, [&](int n) {
          return office.scene
              .stranger("1002@acme.example", fmt::format("203.0.113.7:{}", 10000 + n),
                        n % 2 == 0 ? net::Transport::udp : net::Transport::tcp)
              .authenticates(kRegister, 401);
        }) <= 160);
}

TEST_CASE("after a block, one old nonce has the benefit of the doubt, and a second has not") {
  Scene scene{Scene::shipped_limits()};
  Phone phone = scene.stranger("1@acme.example", "198.51.100.9:5060");
  for (int n = 0; n < 5; ++n) phone.authenticates(kRegister, 401);
  scene.wait(11min);
  const auto tries_old_nonce = [&] {
    const Request request =
        phone.with_credentials({.method = "REGISTER", .call_id = scene.unique()}, "old");
    REQUIRE(phone.sends(request));
    phone.is_challenged(request);
  };
  tries_old_nonce();
  SUBCASE("a phone that was corrected") {
    CHECK(phone.registers());
    scene.wait(5s);
    CHECK(scene.made.size() == 1);
  }
  SUBCASE("a guesser") {
    tries_old_nonce();
    CHECK(scene.made.size() == 2);
  }
}

TEST_CASE("a recorded grant of a guess that a block dropped verifies nobody") {
  Scene scene{Scene::shipped_limits()};
  Phone guesser = scene.stranger("1@acme.example", "198.51.100.9:5060");
  for (int n = 0; n < 5; ++n) guesser.authenticates(kRegister, 401);
  const Request lucky = guesser.with_credentials({.method = "REGISTER", .call_id = "lucky"}, "n");
  REQUIRE_FALSE(guesser.sends(lucky));
  guesser.is_answered(200, lucky, "Expires: 600\r\n");
  CHECK_FALSE(scene.is_verified(guesser));
}

TEST_CASE("a wrong password is no probe as well") {
  Scene scene{Scene::shipped_limits()};
  scene.stranger("1@acme.example", "198.51.100.9:5060").authenticates(kRegister, 401);
  scene.wait(5s);
  CHECK(scene.engine().stats().wrong_passwords == 1);
  CHECK(scene.engine().stats().probes == 0);
}

TEST_CASE("one sender that asks for another name from each port sends no keep-alives") {
  Scene scene{Scene::shipped_limits()};
  int reached = 0;
  for (int n = 0; n < 50; ++n) {
    Phone scanner = scene.stranger("x@acme.example", fmt::format("198.51.100.9:{}", 2000 + n));
    const Request options{
        .method = "OPTIONS", .to = fmt::format("{}@acme.example", n), .call_id = scene.unique()};
    if (!scanner.sends(options)) continue;
    scanner.is_answered(404, options);
    ++reached;
  }
  CHECK(reached == 11);
}

TEST_CASE("ten names probed in vain block a stranger") {
  Scene scene{Scene::shipped_limits()};
  int status = 404;
  SUBCASE("refused") {}
  SUBCASE("challenged, and never heard of again") { status = 407; }
  Phone prober = scene.stranger("100@192.0.2.1", "198.51.100.9:5060");
  for (int n = 0; n < 20; ++n) {
    CHECK(scene.made.size() == (n < 19 ? 0 : 1));
    const Request invite{
        .method = "INVITE", .to = fmt::format("900{}@192.0.2.1", n / 2), .call_id = scene.unique()};
    if (prober.sends(invite)) prober.is_challenged(invite, {}, status);
    scene.wait(5s);
  }
  CHECK(scene.blocks() == Lines{"198.51.100.9 all 600s failures source failures.probes"});
}

TEST_CASE("credentials that nobody asked for hide no probe") {
  Scene scene{Scene::shipped_limits()};
  std::string method = "INVITE";
  SUBCASE("by INVITE") {}
  SUBCASE("by OPTIONS") { method = "OPTIONS"; }
  Phone prober = scene.stranger("100@192.0.2.1", "198.51.100.9:5060");
  for (int n = 0; n < 12; ++n) {
    const Request request = prober.with_credentials(
        {.method = method, .to = fmt::format("900{}@192.0.2.1", n), .call_id = scene.unique()},
        "made-up");
    if (prober.sends(request)) prober.is_answered(404, request);
  }
  CHECK(scene.blocks() == Lines{"198.51.100.9 all 600s failures source failures.probes"});
}

TEST_CASE("a few accounts on one connection do not make a gateway of a name sprayer") {
  Scene scene{Scene::shipped_limits()};
  Phone sprayer = scene.stranger("x@acme.example", "198.51.100.9:5060", net::Transport::tcp);
  for (int n = 0; n < 3; ++n) REQUIRE(sprayer.authenticates(register_as(n), 200));
  CHECK(guesses_in_a_day(scene, 1min, [&](int n) {
          return sprayer.authenticates(register_as(100 + n), 401);
        }) <= 100);
}

TEST_CASE("a guesser's names have its User-Agent from the first, and last as long as its block") {
  Scene scene{Scene::shipped_limits()};
  Phone guesser = scene.stranger("x@acme.example", "198.51.100.9:5060");
  const auto guess = [&](int user) {
    Request request = register_as(user);
    request.headers = "User-Agent: Desk 1.0\r\n";
    guesser.authenticates(request, 401);
  };
  guess(0);
  const auto first = scene.engine().find_device("0", "acme.example").failing;
  REQUIRE(first.size() == 1);
  CHECK(first[0].user_agent == "Desk 1.0");

  for (int n = 1; n < 5; ++n) guess(n);
  scene.wait(11min);
  guess(5);
  scene.wait(61min);
  guess(6);
  scene.wait(23h);
  CHECK(scene.engine().find_device("6", "acme.example").failing.size() == 1);
}

TEST_CASE("an OPTIONS sweep with a port for each name is told from keep-alives by not repeating") {
  Scene scene{Scene::shipped_limits()};
  int rounds = 1;
  SUBCASE("a sweep") {}
  SUBCASE("keep-alives") { rounds = 20; }
  for (int round = 0; round < rounds; ++round) {
    for (int n = 0; n < 50; ++n) {
      Phone phone = scene.stranger(fmt::format("{}@acme.example", n),
                                   fmt::format("203.0.113.7:{}", 2000 + n));
      const Request options{
          .method = "OPTIONS", .to = fmt::format("{}@acme.example", n), .call_id = scene.unique()};
      phone.sends(options);
      phone.is_answered(404, options);
    }
    scene.wait(30s);
  }
  scene.wait(6min);
  CHECK(scene.made.size() == (rounds == 1 ? 1 : 0));
}

TEST_CASE("ordinary refusals block nobody") {
  Office office;
  Phone& phone = office.phone;
  std::function<void()> once;
  SUBCASE("a barred number") {
    once = [&] { phone.authenticates(kInvite, 403); };
  }
  SUBCASE("a wrong number") {
    once = [&] { phone.authenticates(kInvite, 404); };
  }
  SUBCASE("a server error") {
    once = [&] { office.at_port(5062).authenticates(kRegister, 500); };
  }
  SUBCASE("an old nonce, and then a grant") {
    once = [&] {
      Request request =
          phone.with_credentials({.method = "REGISTER", .call_id = office.scene.unique()}, "old");
      phone.sends(request);
      const std::string nonce = phone.is_challenged(request);
      request.headers.clear();
      request = phone.with_credentials(request, nonce);
      phone.sends(request);
      phone.is_answered(200, request, "Expires: 600\r\n");
    };
  }
  SUBCASE("a stale nonce") {
    once = [&] {
      Request request{.method = "REGISTER", .call_id = office.scene.unique()};
      phone.sends(request);
      request = phone.with_credentials(request, phone.is_challenged(request));
      phone.sends(request);
      phone.is_challenged(request, ", stale=TRUE");
    };
  }
  SUBCASE("four typing mistakes before each success") {
    once = [&] {
      for (int n = 0; n < 4; ++n) office.at_port(5062).authenticates(kRegister, 401);
      office.at_port(5062).registers();
    };
  }
  for (int n = 0; n < 50; ++n) {
    once();
    office.scene.wait(3s);
  }
  CHECK(office.scene.blocks().empty());
}

TEST_CASE("a changed password counts only above six failures a minute, and is listed") {
  Office office;
  for (int n = 0; n < 100; ++n) {
    office.phone.authenticates(kRegister, 401);
    office.scene.wait(10s);
  }
  CHECK(office.scene.blocks().empty());
  const auto failing = office.scene.engine().find_device("1001", "acme.example").failing;
  REQUIRE(failing.size() == 1);
  CHECK(failing[0].failures == 100);
  CHECK(failing[0].granted_before);
  for (int n = 0; n < 6; ++n) office.phone.authenticates(kRegister, 401);
  CHECK(office.scene.blocks() ==
        Lines{"203.0.113.7:5060/udp all 600s failures source failures.wrong_passwords"});
}

TEST_CASE("when most granted names fail, that is an outage") {
  Office office;
  for (int n = 0; n < 10; ++n) office.at_port(6000 + n).authenticates(register_as(n), 200);
  for (int round = 0; round < 50; ++round) {
    for (int n = 0; n < 10; ++n) office.at_port(6000 + n).authenticates(register_as(n), 403);
    office.scene.wait(1s);
  }
  CHECK(office.scene.blocks().empty());
  CHECK(office.scene.engine().stats().outage);
}

TEST_CASE("when nearly all fail, at several addresses, nobody's wrong password counts") {
  Scene scene{Scene::shipped_limits()};
  for (const int status : {200, 403}) {
    for (int n = 0; n < 24; ++n) {
      scene.stranger("x@acme.example", far_endpoint(n / 6)).authenticates(register_as(n), status);
    }
  }
  Phone newcomer = scene.stranger("99@acme.example", "198.51.100.9:5060");
  for (int n = 0; n < 20; ++n) CHECK(newcomer.authenticates(kRegister, 403));
}

TEST_CASE("failures forged with a phone's own port and a valid nonce do not stop it") {
  Office office;
  for (int n = 0; n < 20; ++n) office.phone.authenticates(kRegister, 401);
  REQUIRE(office.scene.made.size() == 1);
  CHECK(office.phone.registers());
  CHECK(office.phone.authenticates(kInvite, 200));
}

TEST_CASE("without a nonce, failures block no customer, and a stranger for an hour at most") {
  Office office;
  for (const char* endpoint : {"203.0.113.7:6000", "198.51.100.9:6000"}) {
    Phone forger = office.scene.stranger("x@acme.example", endpoint);
    for (int n = 0; n < 300; ++n) {
      Request request = register_as(n);
      request.call_id = office.scene.unique();
      request = forger.with_credentials(request, "made-up");
      if (forger.sends(request)) forger.is_challenged(request);
      office.scene.wait(1min);
    }
  }
  CHECK(office.scene.made.size() > 3);
  for (const Block& block : office.scene.made) {
    CHECK(block.key == "198.51.100.9");
    CHECK(block.expires - block.since <= 1h);
  }
}

TEST_CASE(
    "a name under attack gives each further stranger one guess, and its phone is not locked") {
  Office office;
  int reached = 0;
  for (int round = 0; round < 4; ++round) {
    for (int n = 0; n < 200; ++n) {
      reached +=
          office.scene.stranger("1001@acme.example", far_endpoint(n)).authenticates(kRegister, 401)
              ? 1
              : 0;
      office.scene.wait(1s);
    }
  }
  CHECK(reached <= 400);
  CHECK(office.scene.attacks.size() == 1);
  CHECK(office.scene.stranger("1001@acme.example", "192.0.2.99:5060").registers());
}

TEST_CASE("a name is under attack even if each guesser gives another address as its realm") {
  Scene scene{Scene::shipped_limits()};
  for (int n = 0; n < 10; ++n) {
    scene.stranger(fmt::format("1001@10.0.0.{}", n), far_endpoint(n)).authenticates(kInvite, 401);
  }
  CHECK(scene.attacks.size() == 1);
  CHECK(scene.made.size() == 3);
}

TEST_CASE("a scanner's User-Agent blocks a stranger at once, and no customer") {
  Office office;
  const Request scan{.method = "OPTIONS", .headers = "User-Agent: My Friendly-Scanner 2\r\n"};
  CHECK(office.at_port(6000).sends(3, scan) == 3);
  CHECK(office.scene.stranger("x@y.example", "198.51.100.9:5060").sends(3, scan) == 1);
  CHECK(office.scene.blocks() ==
        Lines{"198.51.100.9 all 600s failures source failures.user_agents"});
}

TEST_CASE("an account overrides the count, and without the section nobody is blocked") {
  Scene scene{
      "",
      {{"accounts/acme.toml", "realms = [\"acme.example\"]\n[failures]\nwrong_passwords = 2\n"}}};
  for (int n = 0; n < 10; ++n) {
    scene.stranger("1@other.example", "198.51.100.8:5060").authenticates(kRegister, 401);
    CHECK(scene.stranger("1@acme.example", "198.51.100.9:5060").authenticates(kRegister, 401) ==
          (n < 2));
  }
  CHECK(scene.made.size() == 1);
}

TEST_CASE("guesses that are spread over two nodes add up") {
  Scene one{Scene::shipped_limits()};
  Scene other{Scene::shipped_limits()};
  for (int n = 0; n < 5; ++n) {
    Scene& seeing = n % 2 == 0 ? one : other;
    CHECK(one.made.empty());
    seeing.stranger("1@acme.example", "198.51.100.9:5060").authenticates(kRegister, 401);
    (n % 2 == 0 ? other : one).engine().adopt(seeing.failures.back());
  }
  CHECK(one.made.size() == 1);

  // As a node that joins later, or this one after a restart.
  Scene later{Scene::shipped_limits()};
  later.wait(11min);
  later.engine().adopt(one.failure_offences.back());
  later.stranger("1@acme.example", "198.51.100.9:5060").authenticates(kRegister, 401);
  CHECK(later.made.size() == 1);
}

TEST_CASE("a flood of addresses that each earn a block leaves room for a guesser that persists") {
  Scene scene{Scene::shipped_limits(), {}, "[caps]\nblocks = 100\noffenders = 100\n"};
  Phone known = scene.stranger("1@acme.example", "198.51.100.9:5060");
  for (int n = 0; n < 5; ++n) known.authenticates(kRegister, 401);
  for (int round = 0; round < 5; ++round) {
    scene.wait(601s);
    for (int n = 0; n < 200; ++n) {
      scene.stranger("2@acme.example", far_endpoint(200 * round + n)).authenticates(kRegister, 401);
    }
  }
  CHECK(known.authenticates(kRegister, 401));
  CHECK_FALSE(known.authenticates(kRegister, 401));
  Phone unknown = scene.stranger("3@acme.example", "198.51.100.10:5060");
  for (int n = 0; n < 12; ++n) CHECK(unknown.authenticates(kRegister, 401) == (n < 10));
}

TEST_CASE("a flood of one-time failures pushes no guesser out") {
  Scene scene{Scene::shipped_limits(), {}, "[caps]\nfailing = 100\n"};
  Phone guesser = scene.stranger("1@acme.example", "198.51.100.9:5060");
  for (int n = 0; n < 4; ++n) guesser.authenticates(kRegister, 401);
  Phone blocked = scene.stranger("2@acme.example", "198.51.100.10:5060");
  for (int n = 0; n < 5; ++n) blocked.authenticates(kRegister, 401);
  for (int n = 0; n < 2000; ++n) {
    scene.stranger(fmt::format("{}@x.example", n), far_endpoint(n)).authenticates(kRegister, 401);
    scene.wait(10ms);
  }
  CHECK(scene.engine().stats().failing.size == 100);
  CHECK(scene.engine().find_device("2", "acme.example").failing.size() == 1);
  guesser.authenticates(kRegister, 401);
  CHECK(scene.made.size() == 2);
}

}  // namespace
}  // namespace sipsieve::policy::test
