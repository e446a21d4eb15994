#include "policy/failures/suspects.hpp"

#include <algorithm>

namespace sipsieve::policy {

TriedName& Suspect::tried(NameDigest digest, Standing standing, Instant now) {
  const auto known = std::ranges::find(names, digest, &TriedName::digest);
  if (known != names.end()) return *known;
  // A customer's office may have hundreds of phones to list.
  const std::size_t most = standing == Standing::stranger ? 12 : 512;
  if (names.size() >= most) {
    names.erase(
        std::ranges::min_element(names, {}, [](const TriedName& name) { return name.last.at; }));
  }
  return names.emplace_back(TriedName{.digest = digest, .first = now});
}

double Suspect::progress(Failure::Kind kind, std::optional<std::uint16_t> port) const {
  // So that five fifths are a whole.
  double sum = 1e-9;
  for (const CountedFailure& failure : counted) {
    if (failure.kind == kind && port.value_or(failure.port) == failure.port) {
      sum += 1.0 / failure.threshold;
    }
  }
  return sum;
}

std::size_t Suspect::worth() const {
  std::size_t sum = 0;
  for (const CountedFailure& failure : counted) {
    const std::size_t weight = failure.kind == Failure::Kind::wrong_password ? 2 : 1;
    sum += failure.proved ? 2 * weight : weight;
  }
  return std::max(sum, worth_when_blocked);
}

}  // namespace sipsieve::policy
