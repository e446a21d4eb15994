#include "policy/counting/flow_table.hpp"

namespace sipsieve::policy {

Slot FlowTable::prefetch_flow(const ParsedMessage& parsed) const {
  if (parsed.is_from_sbc() && !parsed.grants_registration()) return kNoSlot;
  const Slot slot = flows_.guess(combine(parsed.endpoint_id, parsed.device_id));
  if (slot != kNoSlot) flows_.prefetch(slot);
  // A new flow needs these, and a grant moves a stranger's counts to a new one.
  if (slot == kNoSlot || parsed.is_from_sbc()) {
    senders_.prefetch_index(parsed.endpoint_id);
    sources_.prefetch_index(parsed.address_id);
    devices_.prefetch_index(parsed.device_id);
  }
  return slot;
}

void FlowTable::prefetch_sums(Slot flow) const {
  if (!flows_.holds(flow)) return;
  const Flow& record = flows_[flow];
  devices_.prefetch(record.device);
  accounts_.prefetch(record.account);
  if (record.lone || !record.counts_for_source()) return;
  senders_.prefetch(record.sender);
  // The source is one step further off. The two are mostly made together, and so in equal slots.
  sources_.prefetch(record.sender);
}

void FlowTable::prefetch_meters(Slot flow) const {
  if (!flows_.holds(flow) || flows_[flow].device == kNoSlot) return;
  if (const auto& meter = devices_[flows_[flow].device].meter) prefetch(*meter);
  if (const auto& meter = accounts_[flows_[flow].account].meter) prefetch(*meter);
}

void FlowTable::prefetch_wide_bins(Slot flow) const {
  if (!flows_.holds(flow) || flows_[flow].device == kNoSlot) return;
  if (const auto& meter = accounts_[flows_[flow].account].meter) {
    meter->counted.prefetch_wide_bins();
    if (meter->verified) prefetch(*meter->verified);
  }
}

}  // namespace sipsieve::policy
