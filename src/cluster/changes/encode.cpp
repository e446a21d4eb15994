#include <endian.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "cluster/changes/codec.hpp"
#include "sipsieve/config/edit/masking.hpp"
#include "sipsieve/policy/record_text.hpp"

namespace sipsieve::cluster {
namespace {

using nlohmann::json;

// A user name may hold any bytes, and JSON may not.
std::string escape_bytes(std::string_view bytes) {
  std::string text;
  for (const unsigned char byte : bytes) {
    const bool plain = byte > ' ' && byte < 0x7f && byte != '%';
    text += plain ? std::string(1, static_cast<char>(byte)) : fmt::format("%{:02x}", byte);
  }
  return text;
}

bool is_address_on_one_transport(const policy::Target& target) {
  return target.transport && !target.is_endpoint();
}

json target_form(std::string_view kind, const policy::Target& target) {
  json form{{"kind", kind}, {"address", net::to_string(target.address)}};
  if (target.is_endpoint()) form["port"] = target.port;
  if (target.transport) form["transport"] = net::to_string(*target.transport);
  return form;
}

// Ends are given as spans from the stamp, in microseconds.
std::int64_t span_of(Instant from, Instant to) { return std::max(to - from, Duration{}) / 1us; }

json form_of(const policy::Block& block) {
  json form = target_form("block", block.target);
  form["drops"] = to_string(block.drops);
  // The first release does not know this cause. Later ones tell it from the limit.
  form["cause"] =
      to_string(block.cause == policy::Cause::failures ? policy::Cause::alone : block.cause);
  if (block.standing != policy::Standing::stranger) form["standing"] = to_string(block.standing);
  if (block.held) form["held"] = true;
  if (block.expires != kNever) form["lasts"] = span_of(block.since, block.expires);
  if (block.allowed) form["allowed"] = *block.allowed;
  const std::string scope = scope_name(block.limit);
  const std::string limit = limit_name(block.limit);
  for (const auto& [name, text] : {std::pair{"scope", &scope},
                                   {"key", &block.key},
                                   {"limit", &limit},
                                   {"device", &block.device},
                                   {"realm", &block.realm},
                                   {"account", &block.account},
                                   {"first_line", &block.first_line},
                                   {"user_agent", &block.user_agent},
                                   {"reason", &block.reason},
                                   {"node", &block.node}}) {
    if (!text->empty()) form[name] = *text;
  }
  return form;
}

json form_of(const Lift& lift) {
  json form = target_form("lift", policy::Target::of(lift.scope.addresses));
  if (lift.scope.port) form["port"] = *lift.scope.port;
  if (lift.scope.drops) form["drops"] = to_string(*lift.scope.drops);
  form["manual_too"] = lift.scope.manual_too;
  form["lasts"] = span_of(lift.at, lift.expires);
  return form;
}

json form_of(const policy::Registration& registration) {
  json form = target_form("registration", policy::Target::of(registration.endpoint));
  form["user"] = escape_bytes(registration.user);
  form["realm"] = escape_bytes(registration.realm);
  form["lasts"] = span_of(registration.since, registration.expires);
  return form;
}

json form_of(const policy::Offences& offences) {
  json form = target_form("offences", offences.target);
  form["before"] = json::array();
  for (const Instant time : offences.times) {
    form["before"].push_back(span_of(time, offences.times.back()));
  }
  return form;
}

json form_of(const SharedDocument& document) {
  json form{
      {"kind", "document"}, {"name", document.name}, {"history", document.history.to_string()}};
  if (document.text) form["text"] = config::mask_new_tables(*document.text);
  return form;
}

json form_of(const policy::StandingRecord& record) {
  json form = target_form("standing", policy::Target::of(record.address));
  form["as"] = to_string(record.kind);
  form["name"] = policy::digest_text(record.name);
  return form;
}

json form_of(const SharedFailure& shared) {
  const policy::Failure& failure = shared.failure;
  json form = target_form("failure", policy::Target::of(failure.endpoint));
  form["as"] = to_string(failure.kind);
  form["name"] = policy::digest_text(failure.name);
  form["device"] = failure.device;
  form["status"] = failure.status;
  form["proved"] = failure.proved;
  form["number"] = shared.number;
  form["lasts"] = span_of(failure.at, shared.until);
  return form;
}

json form_of(const policy::FailureOffence& offence) {
  json form = target_form("ladder", policy::Target::of(offence.address));
  form["step"] = offence.step;
  if (offence.port) form["port"] = *offence.port;
  form["names"] = policy::join_digests(offence.names);
  form["lasts"] = span_of(offence.since, offence.until);
  const bool ended = offence.block_ends < offence.since;
  form[ended ? "block_ended" : "block_lasts"] = ended ? span_of(offence.block_ends, offence.since)
                                                      : span_of(offence.since, offence.block_ends);
  return form;
}

Retention keep(const policy::Block& block, Instant now) {
  if (block.held) return {"", block.expires};
  const bool manual = block.cause == policy::Cause::manual;
  // With its length, so that a short block does not take the place of a longer one before it.
  const auto seconds = block.expires == kNever
                           ? 0s
                           : std::chrono::round<std::chrono::seconds>(block.expires - block.since);
  return {fmt::format(
              "{}:{}:{}:{}", is_address_on_one_transport(block.target) ? "transport" : "block",
              to_string(block.target), manual ? "manual" : to_string(block.drops), seconds.count()),
          std::min(block.expires, now + kRemembered)};
}

Retention keep(const Lift& lift, Instant /*now*/) {
  const auto& [addresses, port, drops, manual_too] = lift.scope;
  const std::string_view kinds = manual_too ? "any" : "automatic";
  return {fmt::format("lift:{}:{}:{}", net::to_string(addresses), port ? std::to_string(*port) : "",
                      drops ? to_string(*drops) : kinds),
          lift.expires};
}

Retention keep(const policy::Registration& registration, Instant now) {
  // An early end must outlast the registration that a node which is away still holds.
  const bool ended = registration.expires <= registration.since;
  return {fmt::format("verified:{}:{}@{}", to_string(policy::Target::of(registration.endpoint)),
                      escape_bytes(registration.user), escape_bytes(registration.realm)),
          ended ? registration.since + 2h : std::min(registration.expires, now + kRemembered)};
}

Retention keep(const policy::Offences& /*offences*/, Instant now) { return {"", now + 1min}; }

Retention keep(const SharedDocument& document, Instant now) {
  return {"document:" + document.name, now + kRemembered};
}

Retention keep(const policy::StandingRecord& record, Instant /*now*/) {
  return {fmt::format("standing:{}:{}:{:x}", net::to_string(record.address), to_string(record.kind),
                      record.name),
          record.until};
}

Retention keep(const SharedFailure& shared, Instant /*now*/) {
  return {fmt::format("failure:{}", shared.number % SharedFailure::kKept), shared.until};
}

Retention keep(const policy::FailureOffence& offence, Instant now) {
  // One that was forgotten must outlast the one that a node which is away still holds.
  return {"ladder:" + net::to_string(offence.address),
          offence.until <= now ? offence.since + 24h : std::min(offence.until, now + kRemembered)};
}

// It has no start. Dated from its end, the one that lasts longer is the later.
Instant start_of(const policy::StandingRecord& record) { return record.until - kRemembered; }
Instant start_of(const SharedFailure& shared) { return shared.failure.at; }
Instant start_of(const policy::FailureOffence& offence) { return offence.since; }
Instant start_of(const policy::Block& block) { return block.since; }
Instant start_of(const Lift& lift) { return lift.at; }
Instant start_of(const policy::Registration& registration) { return registration.since; }
Instant start_of(const policy::Offences& offences) { return offences.times.back(); }
Instant start_of(const SharedDocument& document) { return document.at; }

template <typename Word>
void append_word(std::string& bytes, Word word) {
  bytes.append(reinterpret_cast<const char*>(&word), sizeof word);
}

}  // namespace

Instant made_at(const Change& change) {
  return std::visit([](const auto& each) { return start_of(each); }, change);
}

std::size_t stream_of(const Change& change) {
  // The first release has no passes, so under a hold it would drop the requests of calls too.
  if (const auto* block = std::get_if<policy::Block>(&change)) {
    return block->held || is_address_on_one_transport(block->target) ? 1 : 0;
  }
  if (const auto* offences = std::get_if<policy::Offences>(&change)) {
    return is_address_on_one_transport(offences->target) ? 1 : 0;
  }
  const bool is_of_first_release = std::holds_alternative<Lift>(change) ||
                                   std::holds_alternative<policy::Registration>(change) ||
                                   std::holds_alternative<SharedDocument>(change);
  return is_of_first_release ? 0 : 1;
}

Retention keeping_of(const Change& change, Instant now) {
  return std::visit([now](const auto& each) { return keep(each, now); }, change);
}

std::string encode(const Change& change, const Timebase& timebase) {
  const json form = std::visit([](const auto& each) { return form_of(each); }, change);
  return fmt::format("{} {}", timebase.stamp(made_at(change)),
                     form.dump(-1, ' ', false, json::error_handler_t::replace));
}

std::string encode_handle(const policy::SharedHandle& handle) {
  std::string bytes;
  append_word(bytes, handle.id);
  append_word(bytes, handle.kind);
  return bytes;
}

std::string encode_bins(std::span<const policy::SharedBin> bins, const Timebase& timebase) {
  std::string bytes;
  for (const policy::SharedBin& bin : bins) {
    append_word(bytes, htobe64(static_cast<std::uint64_t>(timebase.stamp(bin.at))));
    append_word(bytes, htobe32(bin.count));
    append_word(bytes, bin.series);
  }
  return bytes;
}

}  // namespace sipsieve::cluster
