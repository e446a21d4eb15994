// The engine keeps no standing and no failures yet, so it has none to take or to list.
#include "sipsieve/policy/engine.hpp"

namespace sipsieve::policy {

void Engine::adopt(const StandingRecord& /*record*/) {}
void Engine::adopt(const Failure& /*failure*/) {}
void Engine::adopt(const FailureOffence& /*offence*/) {}
bool Engine::standing_records(std::vector<StandingRecord>& /*records*/,
                              std::size_t& /*cursor*/) const {
  return true;
}
bool Engine::failure_offences(std::vector<FailureOffence>& /*offences*/,
                              std::size_t& /*cursor*/) const {
  return true;
}
bool Engine::failing_names(std::vector<FailingName>& /*names*/, std::size_t& /*cursor*/) const {
  return true;
}

}  // namespace sipsieve::policy
