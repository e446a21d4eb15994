#pragma once

#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/limits/buckets.hpp"
#include "sipsieve/policy/block.hpp"
#include "sipsieve/policy/parsed_message.hpp"

namespace sipsieve::policy {

// A block of the sender's endpoint from the moment of this delivery, with what the message says of
// itself. The caller adds why, what is dropped and for how long.
Block blame(const ParsedMessage& arrival, const Attribution& charge,
            const config::Snapshot& snapshot);

// A forged source never sends twice, so blocking it gains nothing and costs a set update and a log
// line. This rations the blocks of senders that were seen only once; the rest wait for their
// second.
class NewcomerRation {
 public:
  explicit NewcomerRation(const limits::LumpBucket::Limit& limit) : limit_(limit) {}

  bool has_one(Instant now) const { return limits::LumpBucket{bucket_}.take(limit_, now).allowed; }
  bool take(Instant now) { return bucket_.take(limit_, now).allowed; }

 private:
  limits::LumpBucket::Limit limit_;
  limits::LumpBucket bucket_;
};

}  // namespace sipsieve::policy
