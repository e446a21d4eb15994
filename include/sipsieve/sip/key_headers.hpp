#pragma once

#include <cstdint>
#include <string_view>

#include "sipsieve/sip/message.hpp"

namespace sipsieve::sip {

// The methods that following a conversation tells apart.
enum class Verb : std::uint8_t {
  register_,
  invite,
  ack,
  bye,
  cancel,
  prack,
  options,
  update,
  info,
  notify,
  other,
};

// In any letter case.
Verb verb_of(std::string_view method);

// These only move a call towards its end.
constexpr bool winds_up_call(Verb verb) { return verb >= Verb::ack && verb <= Verb::prack; }

// Inside a call, these serve that call. A REFER, SUBSCRIBE or MESSAGE starts something of its own.
constexpr bool keeps_up_call(Verb verb) {
  return verb == Verb::invite || (verb >= Verb::options && verb <= Verb::notify);
}

// What ties a message to its transaction and its call. Of a repeated header the first counts, and a
// missing one is empty.
struct KeyHeaders {
  std::string_view call_id;
  std::string_view branch;  // of the top Via
  std::string_view from;
  std::string_view to_tag;
  std::string_view user_agent;
  // The headers from the first one that holds a challenge or credentials.
  std::string_view digests;
  std::uint32_t cseq = 0;
  Verb cseq_verb = Verb::other;
  bool forwarded = false;  // it has more than one Via
  std::string_view via;
  std::string_view contacts;  // the headers from the first Contact to the last
  std::string_view expires;   // with no data if there is no such header
};

// Reads them in one pass.
KeyHeaders read_key_headers(const Message& message);

// Of the value of From or To.
std::string_view tag_in(std::string_view value);

}  // namespace sipsieve::sip
