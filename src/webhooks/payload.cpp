#include "webhooks/payload.hpp"

#include <fmt/format.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

#include <array>
#include <nlohmann/json.hpp>
#include <span>

#include "sipsieve/base/text.hpp"
#include "sipsieve/events/event_text.hpp"

namespace sipsieve::webhooks {
namespace {

using Format = config::Webhook::Format;

constexpr std::size_t kMostChatLines = 10;
constexpr std::size_t kLongestChatLine = 400;
constexpr std::size_t kLongestChatText = 1700;  // Discord takes 2,000 characters

// The lines go in a code block, where chat services make no links, mentions or markup. So no line
// may close that block, and Slack's three special characters need escaping even there.
std::string as_chat_text(std::string_view text, Format format) {
  std::string safe;
  for (const char c : printable(text, kLongestChatLine)) {
    if (c == '`') {
      safe += '\'';
    } else if (format == Format::slack && (c == '&' || c == '<' || c == '>')) {
      safe += c == '&' ? "&amp;" : c == '<' ? "&lt;" : "&gt;";
    } else {
      safe += c;
    }
  }
  return safe;
}

std::string chat_message(Format format, const EventBatch& batch, std::string_view node) {
  std::string lines;
  std::size_t shown = 0;
  for (; shown < std::min(batch.events.size(), kMostChatLines); ++shown) {
    const std::string line =
        as_chat_text(events::summary(nlohmann::json::parse(*batch.events[shown])), format);
    if (shown > 0 && lines.size() + line.size() >= kLongestChatText) break;
    lines += line + '\n';
  }
  std::string text = fmt::format("sipsieve on {}\n```\n{}```", as_chat_text(node, format), lines);
  if (const std::uint64_t rest = batch.events.size() - shown + batch.dropped; rest > 0) {
    text += fmt::format("\nand {} more: see `sipsieve events`", rest);
  }
  return text;
}

}  // namespace

std::size_t batch_size(Format format) { return format == Format::json ? 100 : DeliveryQueue::kCap; }

std::string payload(Format format, const EventBatch& batch, std::string_view id,
                    std::string_view node) {
  using nlohmann::json;
  if (format == Format::slack) return json{{"text", chat_message(format, batch, node)}}.dump();
  if (format == Format::discord) {
    return json{{"content", chat_message(format, batch, node)},
                {"allowed_mentions", {{"parse", json::array()}}}}
        .dump();
  }
  std::string body = fmt::format(R"({{"id":{},"node":{},"dropped":{},"events":[)", json(id).dump(),
                                 json(node).dump(), batch.dropped);
  for (const EventText& event : batch.events) body += *event + ',';
  if (body.ends_with(',')) body.pop_back();
  return body + "]}";
}

std::string signature(std::string_view secret, std::string_view body) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> digest{};
  unsigned size = 0;
  HMAC(EVP_sha256(), secret.data(), static_cast<int>(secret.size()),
       reinterpret_cast<const unsigned char*>(body.data()), body.size(), digest.data(), &size);
  return fmt::format("sha256={:02x}", fmt::join(std::span{digest}.first(size), ""));
}

}  // namespace sipsieve::webhooks
