#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/net/delivery.hpp"
#include "sipsieve/sip/message.hpp"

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
  config::Counter counter = config::Counter::total_packets;  // of an answer: its request's
  bool verified = false;                                     // its endpoint
  bool own = false;   // charged to a device that the endpoint is verified as
  bool call = false;  // shows a call between the SBC and this peer
  bool realm_is_address = false;
  std::string device;  // user@realm; empty where there is none. Of a call: the far party
  // The realm that it would be charged to if that had a document, which a suggestion may give it.
  std::string called_realm;
};

// Charges each delivery to a device as the engine does, and for that follows registrations.
class NoteTaker {
 public:
  static constexpr std::size_t kMaxDevicesOfEndpoint = 64;

  explicit NoteTaker(const Hasher& hasher) : hasher_(hasher) {}

  void set_cap(std::size_t endpoints) { cap_ = endpoints; }
  bool overflowed() const { return overflowed_; }

  // Nothing for a trusted peer, and for what tells nothing.
  std::optional<Note> take(const net::Delivery& delivery, const config::Snapshot& snapshot);

  void visit_registered(
      const std::function<void(net::Address address, std::string_view realm)>& visit) const;

 private:
  struct Registered {
    net::Address address;
    Instant until;
    std::string last_device;
    std::vector<std::uint64_t> devices;  // hashed
  };

  const Registered* find(const Note& note) const;
  void read_inbound(const sip::Message& message, const config::Snapshot& snapshot,
                    Note& note) const;
  bool read_outbound(const sip::Message& message, const config::Snapshot& snapshot, Note& note);
  void remember(const Note& note, Duration lifetime);

  Hasher hasher_;
  boost::unordered_flat_map<std::uint64_t, Registered> registered_;  // by the endpoint's hash
  std::size_t cap_ = 0;
  bool overflowed_ = false;
  Instant next_sweep_ = Instant::min();
  bool sbc_answers_ = false;
};

}  // namespace sipsieve::suggest
