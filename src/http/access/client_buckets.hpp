#pragma once

#include <cstdint>
#include <string_view>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/base/table.hpp"
#include "sipsieve/config/settings.hpp"
#include "sipsieve/limits/buckets.hpp"

namespace sipsieve::http {

// Crossbar's buckets: one for each client address and account.
class ClientBuckets {
 public:
  explicit ClientBuckets(std::size_t cap) : table_(cap) {}

  limits::Decision take(const config::TokenBuckets& settings, net::Address client,
                        std::string_view account, std::uint32_t cost, Instant now);
  std::size_t size() const { return table_.size(); }

 private:
  struct ClientBucket {
    std::uint64_t id = 0;
    limits::LumpBucket bucket;
  };

  Hasher hasher_ = Hasher::random();
  Table<ClientBucket> table_;
};

}  // namespace sipsieve::http
