#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/net/delivery.hpp"
#include "sipsieve/policy/attributor.hpp"

namespace sipsieve::suggest {

// What is kept of one delivery.
struct Note {
  enum class Kind : std::uint8_t {
    request,  // inbound, as the next two are
    bye,
    other,     // a response, or not SIP
    accepted,  // the SBC granted a request of this peer's, or sent it one
    answered,  // any other response of the SBC's
  };

  bool is_inbound() const { return kind <= Kind::other; }
  std::string_view user() const { return std::string_view{device}.substr(0, device.rfind('@')); }
  std::string_view realm() const { return std::string_view{device}.substr(device.rfind('@') + 1); }

  Instant at;
  net::Endpoint peer;
  Kind kind = Kind::other;
  config::Counter method = config::Counter::total_packets;   // of an answer: its request's
  config::Counter counter = config::Counter::total_packets;  // that of its method, for an attempt
  bool verified = false;                                     // its endpoint
  bool own = false;   // charged to a device that the endpoint is verified as
  bool call = false;  // shows a call between the SBC and this peer
  bool realm_is_address = false;
  std::string device;  // user@realm; empty where there is none. Of a call: the far party
  // The realm that it would be charged to if that had a document, which a suggestion may give it.
  std::string called_realm;
};

// Takes a note of each delivery, charged and counted as the engine would.
class NoteTaker {
 public:
  // The snapshot must outlive the next call.
  void configure(const config::Snapshot& snapshot, std::size_t endpoints);
  bool overflowed() const { return attributor_->overflowed(); }

  // Nothing for a trusted peer, and for what tells nothing.
  std::optional<Note> take(const net::Delivery& delivery);
  void visit_registered(
      const std::function<void(net::Address address, std::string_view realm)>& visit) const;

 private:
  void read_inbound(const policy::Attributed& read, Note& note) const;
  bool read_outbound(const policy::ParsedMessage& parsed, Note& note);

  const config::Snapshot* snapshot_ = nullptr;
  std::unique_ptr<policy::Attributor> attributor_;
  std::size_t endpoints_ = 0;
  bool sbc_answers_ = false;
};

}  // namespace sipsieve::suggest
