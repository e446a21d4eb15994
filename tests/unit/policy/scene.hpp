#pragma once

#include <doctest/doctest.h>

#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/policy/engine.hpp"

namespace sipsieve::policy::test {

using Documents = std::map<std::string, std::string>;
using Lines = std::vector<std::string>;

struct Request {
  std::string method;
  std::string from;  // user@realm; empty: the phone's own
  std::string to = "2002@acme.example";
  std::string headers;
  std::string call_id;  // empty: a new one
  std::string from_tag = "caller";
  std::string to_tag;
  int cseq = 1;
};

inline const Request kRegister{.method = "REGISTER"};
inline const Request kInvite{.method = "INVITE"};
inline const Request kOptions{.method = "OPTIONS"};

class Scene;

class Phone {
 public:
  Phone(Scene& scene, std::string device, net::Endpoint endpoint)
      : scene_(&scene), device_(std::move(device)), endpoint_(endpoint) {}

  // True if it reached the SBC.
  bool sends(Request request);
  bool sends_text(std::string_view payload);
  // Evenly over `span`. Returns how many reached the SBC.
  int sends(int count, const Request& request, Duration span = {});

  void is_answered(int status, const Request& request, std::string_view headers = {});
  void is_granted(Duration lifetime);
  void is_sent(const Request& request);
  // A REGISTER, its challenge, and another. False if either was dropped.
  bool registers();
  // A request, the SBC's challenge, the repeat with credentials, and `status` to that: a challenge
  // again for 401. False if either request was dropped.
  bool authenticates(Request request, int status);
  // The request with credentials for this nonce, as the next of its series.
  Request with_credentials(Request request, std::string_view nonce) const;
  // Returns the nonce.
  std::string is_challenged(const Request& request, std::string_view parameters = {},
                            int status = 401);
  // An INVITE that the SBC answers. False if it was dropped.
  bool calls(const std::string& call_id, const std::string& to = "2002@acme.example");
  bool hangs_up(const std::string& call_id);

  std::string text(const Request& request) const;
  std::string response_text(int status, const Request& request, std::string_view headers) const;
  const net::Endpoint& endpoint() const { return endpoint_; }

 private:
  std::string header_text(const Request& request) const;

  Scene* scene_;
  std::string device_;
  net::Endpoint endpoint_;
};

// An engine on a clock of its own, with all that it decided.
class Scene final : public Sink {
 public:
  explicit Scene(const std::string& system, Documents documents = {},
                 const std::string& settings = {});
  static std::string shipped_limits();

  // Endpoints read "203.0.113.7:5060".
  Phone stranger(const std::string& device, std::string_view endpoint,
                 net::Transport transport = net::Transport::udp);
  Phone registered(const std::string& device, std::string_view endpoint,
                   net::Transport transport = net::Transport::udp);

  void reload(const std::string& system, Documents documents = {},
              const std::string& settings = {});
  void wait(Duration span);
  // True if it was not dropped. With a pass it was not.
  bool deliver(net::Delivery delivery);

  Instant now() const { return now_; }
  Engine& engine() { return *engine_; }
  // Every block so far: "203.0.113.7:5060/udp register 10s alone device per_second.registrations".
  Lines blocks() const;
  bool is_verified(const Phone& phone) const;
  Standing standing_of(const Phone& phone) const;
  // A text that differs from call to call.
  std::string unique() { return "u" + std::to_string(++serial_); }

  std::vector<Block> made;
  std::vector<Block> reports;
  std::vector<Block> lifted;
  std::vector<Offences> offences;
  std::vector<Registration> registrations;
  std::vector<Instant> shed_until;
  Lines lanes;  // "known 203.0.113.7"
  std::vector<Pass> passes;
  std::vector<Failure> failures;
  std::vector<FailureOffence> failure_offences;
  std::vector<StandingRecord> standing;
  std::vector<NameAttack> attacks;

 private:
  void blocked(const Block& block) override { made.push_back(block); }
  void reported(const Block& block) override { reports.push_back(block); }
  void passed(const Pass& pass) override { passes.push_back(pass); }
  void failure_counted(const Failure& failure) override { failures.push_back(failure); }
  void failure_offence_changed(const FailureOffence& offence, bool /*adopted*/) override {
    failure_offences.push_back(offence);
  }
  void standing_changed(const StandingRecord& record, bool /*adopted*/) override {
    standing.push_back(record);
  }
  void name_attacked(const NameAttack& attack) override { attacks.push_back(attack); }
  void shed(const Target& target, Drops drops, Instant until) override;
  void ended(const Block& block, End how, std::uint64_t dropped) override;
  void lane_entered(Lane lane, const net::Prefix& address, Instant /*until*/) override {
    lanes.push_back(std::string{to_string(lane)} + " " + net::to_string(address));
  }
  void offences_changed(const Offences& changed) override { offences.push_back(changed); }
  void registration_changed(const Registration& registration, Instant endpoint_until) override;

  Instant now_{1000h};
  int serial_ = 0;
  std::map<net::Endpoint, Instant> verified_until_;
  std::unique_ptr<Engine> engine_;
};

// The `number`th address of 198.18.0.0/15, with port 5060.
std::string far_endpoint(int number);
net::Prefix prefix(std::string_view text);

}  // namespace sipsieve::policy::test

template <>
struct doctest::StringMaker<sipsieve::policy::test::Lines> {
  static String convert(const sipsieve::policy::test::Lines& lines);
};
