#pragma once

#include <string>
#include <string_view>

#include "sipsieve/config/settings.hpp"
#include "webhooks/delivery_queue.hpp"

namespace sipsieve::webhooks {

// How many events one request carries. A chat message shows the first few, and counts the rest.
std::size_t batch_size(config::Webhook::Format format);

// The body of a request. `id` tells a receiver that it has seen a batch before.
std::string payload(config::Webhook::Format format, const EventBatch& batch, std::string_view id,
                    std::string_view node);

// "sha256=" and the HMAC-SHA256 of the body, in hex.
std::string signature(std::string_view secret, std::string_view body);

}  // namespace sipsieve::webhooks
