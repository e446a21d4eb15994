#pragma once

#include <optional>
#include <span>
#include <string>

#include "firewall/desired_sets.hpp"
#include "firewall/nft/netlink.hpp"
#include "firewall/nft/ruleset.hpp"

namespace sipsieve::firewall {

// Where an interval set marks the end of a prefix, unless that reaches the end of its family.
std::optional<net::Address> address_after(const net::Prefix& prefix);

// Changes to the table that the kernel makes all at once, or not at all. Adding what exists is no
// error. Nothing in here can name another table.
class NftTransaction {
 public:
  // An element list has a 16-bit length.
  static constexpr std::size_t kMostElements = 512;

  NftTransaction() { reset(); }

  void add_table();
  void delete_table();  // whether it exists or not
  void flush_rules();

  void add_counter(const char* name);
  void add_chain(const std::string& name);
  void flush_chain(const std::string& name);
  void delete_chain(const std::string& name);
  void add_rule(const std::string& chain, const NftRule& rule);

  void add_set(const SetId& set);
  void add_set(const AddressSet& set);
  void add_port_set();
  void flush_set(const std::string& name);
  void delete_set(const std::string& name);

  // Each takes at most kMostElements.
  void add_prefixes(const AddressSet& set, std::span<const net::Prefix> prefixes);
  void delete_prefixes(const AddressSet& set, std::span<const net::Prefix> prefixes);
  void write(std::span<const Write> writes, Instant now);

  void add_pass(const policy::Pass& pass, Instant until, Instant now);
  void add_port(net::Transport transport, std::uint16_t port);

  // Both leave the batch empty. A dry run finds the errors and changes nothing.
  std::error_code commit(Netlink& netlink);
  std::error_code dry_run(Netlink& netlink);

 private:
  void list_prefixes(std::uint16_t command, const AddressSet& set,
                     std::span<const net::Prefix> prefixes);
  struct SetShape {
    std::string name;
    std::uint32_t key_type = 0;
    std::size_t key_size = 0;
    std::uint32_t flags = 0;
    std::uint32_t size = 0;
    bool counters = false;
    std::string notes;  // for `nft`
  };

  void reset();
  void add_set(const SetShape& shape);
  template <typename Fill>
  void list_elements(std::uint16_t command, const std::string& set, Fill fill);
  void write_run(std::span<const Write> run, Instant now);

  Messages messages_;
  std::uint32_t sets_added_ = 0;
};

}  // namespace sipsieve::firewall
