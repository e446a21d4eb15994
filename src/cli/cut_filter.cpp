#include "cli/cut_filter.hpp"

#include <fmt/core.h>

#include <string_view>
#include <utility>

#include "cli/output/human.hpp"
#include "sipsieve/sip/identity.hpp"
#include "sipsieve/sip/message.hpp"

namespace sipsieve::cli {
namespace {

constexpr std::size_t kAnswers = 3;
constexpr std::array<std::string_view, 4> kTallyNames{"REGISTERs", "INVITEs", "other messages",
                                                      "answers of the SBC"};
constexpr std::uint64_t kTolerableOneIn = 100;

bool shows_whose(const sip::Message& message) {
  sip::Identity identity;
  if (message.kind == sip::Kind::response) {
    return message.header("CSeq") && sip::read_identity(message, sip::Party::to, identity);
  }
  const bool registers = message.method == sip::Method::register_;
  if (!sip::read_identity(message, registers ? sip::Party::to : sip::Party::from, identity)) {
    return false;
  }
  // A phone that has its own address in From has the realm in To.
  return registers || !identity.realm_is_address() || message.header("To");
}

}  // namespace

void CutFilter::receive(const net::Delivery& delivery) {
  const sip::Message message = sip::scan(delivery.payload);
  const bool inbound = delivery.direction == net::Delivery::Direction::inbound;
  // The SBC's requests, and the answers to them, are charged to nobody.
  const bool needs_names = inbound != (message.kind == sip::Kind::response);
  if (needs_names && (delivery.cut || message.kind != sip::Kind::not_sip)) {
    CutCount& tally = tallies_.at(inbound ? std::to_underlying(message.method) : kAnswers);
    ++tally.seen;
    if (delivery.cut && !shows_whose(message)) {
      ++tally.left_out;
      return;
    }
  }
  receiver_.receive(delivery);
}

std::uint64_t CutFilter::left_out() const {
  std::uint64_t count = 0;
  for (const CutCount& tally : tallies_) count += tally.left_out;
  return count;
}

std::string CutFilter::serious_loss() const {
  for (std::size_t i = 0; i < tallies_.size(); ++i) {
    const auto [seen, left_out] = tallies_.at(i);
    if (left_out * kTolerableOneIn > seen) {
      return fmt::format("{} of {} {}", grouped(left_out), grouped(seen), kTallyNames.at(i));
    }
  }
  return {};
}

}  // namespace sipsieve::cli
