#pragma once

#include <string>
#include <string_view>

#include "policy/standing/attribution.hpp"
#include "sipsieve/config/snapshot.hpp"
#include "sipsieve/policy/parsed_message.hpp"

namespace sipsieve::policy {

// A request as the templates of rules read it. Values are worked out on demand, in `buffer`.
class RequestFacts final : public config::RequestView {
 public:
  RequestFacts(const ParsedMessage& request, const Attribution& sender,
               const config::Snapshot& snapshot, std::string& buffer)
      : request_(request), sender_(sender), snapshot_(snapshot), buffer_(buffer) {}

  Instant at() const { return request_.delivery.at; }
  std::string_view value(config::Variable variable) const override;
  std::string_view header(std::string_view name) const override;

 private:
  std::string_view uri_part(config::Variable part) const;

  const ParsedMessage& request_;
  const Attribution& sender_;
  const config::Snapshot& snapshot_;
  std::string& buffer_;
};

}  // namespace sipsieve::policy
