#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "firewall/nft/element.hpp"

namespace sipsieve::firewall {

// One nftables expression as libnftnl's attributes: a value, so that two rules can be compared.
struct Expression {
  struct Attribute {
    std::uint16_t id = 0;
    std::string bytes;

    bool operator==(const Attribute&) const = default;
  };

  std::string_view name;
  std::vector<Attribute> attributes;
  std::vector<Attribute> limit;  // that each element of a meter holds

  bool operator==(const Expression&) const = default;
};

enum class Comparison : std::uint8_t { equal, other, below, at_least };

enum class Fragment : std::uint8_t { first, any };

struct Rate {
  std::uint64_t packets = 0;
  Duration per = 1s;
  std::uint32_t burst = 1;
};

// Builds a rule from left to right, out of the same expressions that `nft` would use, so that
// `nft` can print it. A match that reads past the end of the packet fails.
class NftRule {
 public:
  // A set that belongs to this rule alone.
  struct NftMeter {
    std::string name;
    std::uint32_t slots = 0;

    bool operator==(const NftMeter&) const = default;
  };

  NftRule& transport(net::Transport transport);
  NftRule& transport_in(const SetId& set);
  NftRule& transport_not_in(const SetId& set);
  NftRule& port_in(std::string_view set);
  NftRule& port_at_least(std::uint16_t port);
  NftRule& source_port_in(std::string_view set);
  NftRule& destination_in(Family family, std::string_view set);
  NftRule& source_in(Family family, std::string_view set);
  NftRule& source_not_in(Family family, std::string_view set);
  NftRule& source_is_v4_mapped();
  NftRule& sender_in(const SetId& set);
  NftRule& sender_not_in(const SetId& set);
  // By the sender's address and port, as gate::Lottery draws it.
  NftRule& lot_at_least(Family family, std::uint32_t seed, std::uint32_t lot);
  // Matches a datagram that has a pass, and uses that up.
  NftRule& takes_pass(Family family);
  NftRule& fragment(Family family, Fragment which);
  NftRule& tcp_flags(std::uint8_t mask, Comparison relation, std::uint8_t flags);
  NftRule& udp_length(Comparison relation, std::uint16_t length);
  // Compares the bytes at `offset` in a UDP payload, under `mask` if there is one.
  NftRule& payload(std::uint32_t offset, Comparison relation, std::string_view bytes,
                   std::string_view mask = {});
  NftRule& within(const Rate& rate);
  NftRule& over(const Rate& rate);
  // Deals packets to the meter's slots in turn, and matches one whose slot is over `rate`.
  NftRule& over(const NftMeter& meter, const Rate& rate);

  NftRule& count(std::string_view counter);
  // Adds the destination address to `set`, or renews it there.
  NftRule& note_receiver(const SetId& set, Duration span);
  NftRule& note_sender(const SetId& set, Duration span);
  // Matches a sender that is in `set`, and takes it out.
  NftRule& forget_sender(const SetId& set);
  NftRule& set_tcp_flags(std::uint8_t flags);
  NftRule& comment(std::string_view text);

  NftRule accept();
  NftRule drop();
  NftRule leave();  // return
  NftRule jump(std::string_view chain);
  NftRule go_to(std::string_view chain);

  const std::vector<Expression>& expressions() const { return expressions_; }
  const std::vector<NftMeter>& meters() const { return meters_; }
  const std::string& comment() const { return comment_; }

  bool operator==(const NftRule&) const = default;

 private:
  NftRule& add(Expression expression);
  NftRule& require(Family family);
  NftRule& load_address(Family family, bool source);
  NftRule& load_sender(const SetId& set);
  NftRule finish(int verdict, std::string_view chain = {});

  std::vector<Expression> expressions_;
  std::vector<NftMeter> meters_;
  std::string comment_;
  std::optional<Family> family_;  // that it has checked already
};

}  // namespace sipsieve::firewall
