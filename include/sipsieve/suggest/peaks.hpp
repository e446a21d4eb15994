#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "sipsieve/base/result.hpp"
#include "sipsieve/config/limits.hpp"
#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/net/delivery.hpp"

// The peaks of ordinary traffic, from which `suggest` makes limits. They are measured apart from
// the engine, whose counts stop at the very limits that are in question.
namespace sipsieve::suggest {

// By config::limit_index. A window is read a tenth too long, so no count of the engine's is higher.
using Counts = std::array<std::uint32_t, config::kLimitCount>;

struct ScopePeaks {
  Counts counts{};
  std::array<std::string, config::kLimitCount> keys;  // who reached each; printable
};

struct AccountPeaks {
  std::string id;  // empty for a realm with no document
  std::vector<std::string> realms;
  std::uint32_t registered = 0;  // endpoints
  Counts account{};
  Counts device{};                     // of all but the busy ones
  std::map<std::string, Counts> busy;  // by username: those that send more than a phone does
};

// Traffic that was left out. Both names are empty for a flood from many addresses under many names.
struct Flood {
  std::string address;
  std::string device;
  std::uint64_t messages = 0;
};

// An address that exchanges calls with the SBC and never registers.
struct Carrier {
  std::string address;
  std::uint64_t calls = 0;
};

struct PeakReport {
  double seconds = 0;          // from the first message to the last
  std::uint64_t messages = 0;  // inbound, and counted in the peaks
  std::uint64_t skipped = 0;   // came faster than a LivePeakMeter samples
  std::uint32_t registered = 0;
  bool out_of_room = false;  // it forgot senders that still counted
  std::array<ScopePeaks, config::kScopeNames.size()> scopes;  // by config::Scope
  std::vector<AccountPeaks> accounts;  // those with a document or a registration
  std::vector<Flood> floods;           // the largest first
  std::vector<Carrier> carriers;       // the busiest first
};

nlohmann::json report_json(const PeakReport& report);
Result<PeakReport> parse_report(const nlohmann::json& form);

// The caps on what a PeakMeter holds.
struct PeakCaps {
  std::size_t notes = 65'536;       // messages that wait to be told from floods
  std::size_t endpoints = 100'000;  // registered ones
  std::size_t senders = 50'000;     // devices and sources with counts

  // Measuring is the point of observe mode. Beside enforcement it must take little.
  static PeakCaps in(config::Mode mode) {
    return mode == config::Mode::observe ? PeakCaps{} : PeakCaps{16'384, 6'000, 6'000};
  }
};

// Has no clock and belongs to one thread.
class PeakMeter final : public net::Receiver {
 public:
  explicit PeakMeter(config::SnapshotPtr snapshot, PeakCaps caps = {});
  ~PeakMeter() override;

  void receive(const net::Delivery& delivery) override;
  void configure(config::SnapshotPtr snapshot, PeakCaps caps);
  PeakReport report() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace sipsieve::suggest
