#include "sipsieve/lists/addresses.hpp"

#include <utility>
#include <vector>

#include "lists/apiban.hpp"
#include "lists/source.hpp"
#include "sipsieve/lists/ranges.hpp"

namespace sipsieve::lists {

Result<ListAddresses> select_addresses(const ListVersion& version,
                                       const config::ListSettings& settings) {
  ListAddresses addresses{.skipped_faulty = version.fault_count,
                          .first_fault = version.first_fault};
  const bool takes_all = settings.include_private || settings.action == config::ListAction::trust;
  const net::PrefixSet none;
  std::vector<net::Prefix> kept;
  kept.reserve(version.entries.size());
  for (const net::Prefix& entry : version.entries) {
    const std::size_t before = kept.size();
    subtract(entry, takes_all ? none : private_ranges(), kept);
    if (kept.size() == before) ++addresses.skipped_private;
    if (kept.size() > kMaxListEntries)
      return failure("a list may have {} entries", kMaxListEntries);
  }
  addresses.prefixes = std::make_shared<const net::PrefixSet>(std::move(kept));
  // They go into the kernel in one piece, and blocks wait meanwhile.
  constexpr std::size_t kMostTrusted = 50'000;
  if (settings.action == config::ListAction::trust &&
      addresses.prefixes->prefixes().size() > kMostTrusted) {
    return failure("a trusting list may have {} entries", kMostTrusted);
  }
  return addresses;
}

Result<ListAddresses> read_file_list(const config::ListSettings& settings) {
  const SourceAnswer answer = make_source(settings, {})->get(nullptr, {});
  if (!answer) return std::unexpected(answer.error().message);
  return select_addresses(answer->value_or(ListVersion{}), settings);
}

Result<> check_list_files(const config::ListSettings& settings) {
  if (!settings.file.empty()) {
    const auto addresses = read_file_list(settings);
    if (!addresses) return std::unexpected(addresses.error());
    if (!addresses->first_fault.empty()) return std::unexpected(addresses->first_fault);
  }
  if (!settings.apiban_key_file.empty()) {
    const auto key = read_apiban_key(settings.apiban_key_file);
    if (!key) return std::unexpected(key.error());
  }
  if (!settings.ca_file.empty()) {
    const auto authorities = read_regular_file(settings.ca_file, kMaxListBytes);
    if (!authorities) return std::unexpected(authorities.error());
  }
  return {};
}

SharedPrefixSet unite(std::span<const SharedPrefixSet> sets) {
  if (sets.size() == 1) return sets.front();
  std::vector<net::Prefix> all;
  for (const SharedPrefixSet& set : sets)
    all.insert(all.end(), set->prefixes().begin(), set->prefixes().end());
  return std::make_shared<const net::PrefixSet>(std::move(all));
}

}  // namespace sipsieve::lists
