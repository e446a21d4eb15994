#include "http/access/client_buckets.hpp"

#include "sipsieve/http/bucket_table.hpp"

namespace sipsieve::http {

limits::Decision ClientBuckets::take(const config::TokenBuckets& settings, net::Address client,
                                     std::string_view account, std::uint32_t cost, Instant now) {
  const limits::LumpBucket::Limit limit{settings.max_bucket_tokens, settings.tokens_fill_rate,
                                        settings.tokens_fill_time};
  const auto drained = [&](ClientBucket copy) { return -copy.bucket.take(limit, now).remaining; };
  const std::uint64_t id = hasher_(account, hasher_(client.high, client.low));
  return find_or_make(table_, id, drained).bucket.take(limit, now, cost);
}

}  // namespace sipsieve::http
