#pragma once

#include <deque>
#include <map>
#include <optional>
#include <string>
#include <tuple>

#include "sipsieve/policy/failures.hpp"
#include "sipsieve/policy/standing.hpp"
#include "sipsieve/store/event.hpp"

namespace sipsieve::store {

using policy::BlockKey;

// The changes that wait for the disk. Only the last one to each record is kept, so a long outage
// needs no more room than the state itself.
class Backlog {
 public:
  using RegistrationKey = std::tuple<net::Endpoint, std::string, std::string>;
  using StandingKey = std::tuple<policy::StandingRecord::Kind, net::Prefix, policy::NameDigest>;

  // Each kind of record has room for `cap`, so that none can crowd out another.
  explicit Backlog(std::size_t cap) : cap_(cap) {}

  // Each returns false if a change was lost: the new one or, for events, the oldest.
  bool put(const policy::Block& block);
  bool erase(const policy::Block& block);
  bool put(const policy::Offences& offences);
  bool put(const policy::Registration& registration);
  bool put(const policy::StandingRecord& record);
  bool put(const policy::FailureOffence& offence);
  bool append(Event event);

  // Takes back what could not be written, under what has come since. Returns how many were lost.
  std::size_t put_back(Backlog older);

  std::size_t size() const {
    return blocks_.size() + offences_.size() + registrations_.size() + standing_.size() +
           failure_offences_.size() + events_.size();
  }

  const std::map<BlockKey, std::optional<policy::Block>>& blocks() const { return blocks_; }
  const std::map<policy::Target, std::vector<Instant>>& offences() const { return offences_; }
  const std::map<RegistrationKey, std::pair<Instant, Instant>>& registrations() const {
    return registrations_;
  }
  const std::map<StandingKey, Instant>& standing() const { return standing_; }
  const std::map<net::Prefix, policy::FailureOffence>& failure_offences() const {
    return failure_offences_;
  }
  const std::deque<Event>& events() const { return events_; }

 private:
  std::size_t cap_;
  std::map<BlockKey, std::optional<policy::Block>> blocks_;
  std::map<policy::Target, std::vector<Instant>> offences_;
  std::map<RegistrationKey, std::pair<Instant, Instant>> registrations_;  // since, expires
  std::map<StandingKey, Instant> standing_;                               // until
  std::map<net::Prefix, policy::FailureOffence> failure_offences_;
  std::deque<Event> events_;
};

}  // namespace sipsieve::store
