#include "capture/proxy_header.hpp"

#include <algorithm>
#include <cstddef>

namespace sipsieve::capture {
namespace {

constexpr std::string_view kTextSignature = "PROXY ";
constexpr std::string_view kBinarySignature{"\r\n\r\n\0\r\nQUIT\n", 12};
constexpr std::size_t kLongestProxyLine = 107 - kTextSignature.size();
constexpr std::size_t kProxyFields = 4;  // version and command, family, two bytes of length
// Far more than balancers send. A sender must not hide requests in a length that it only claims.
constexpr std::uint16_t kMostProxyBytes = 2048;

}  // namespace

ProxyHeaderReader::Step ProxyHeaderReader::read(std::string_view bytes) {
  Step step{.rest = bytes};
  if (stage_ == Stage::signature && !bytes.empty()) step = read_signature(bytes);
  if (stage_ == Stage::line) return read_line(step.rest);
  if (stage_ == Stage::fields) step = read_fields(step.rest);
  return stage_ == Stage::addresses ? read_addresses(step.rest) : step;
}

ProxyHeaderReader::Step ProxyHeaderReader::read_signature(std::string_view bytes) {
  if (taken_ == 0) binary_ = bytes.front() == kBinarySignature.front();
  const std::string_view signature = binary_ ? kBinarySignature : kTextSignature;
  const std::string_view wanted = signature.substr(taken_, bytes.size());
  if (!bytes.starts_with(wanted)) {
    give_up();
    return {.withheld = signature.substr(0, taken_), .rest = bytes};
  }
  taken_ += wanted.size();
  if (taken_ == signature.size()) {
    stage_ = binary_ ? Stage::fields : Stage::line;
    taken_ = 0;
  }
  return {.rest = bytes.substr(wanted.size())};
}

ProxyHeaderReader::Step ProxyHeaderReader::read_line(std::string_view bytes) {
  const std::size_t room = kLongestProxyLine - taken_;
  const std::size_t end = bytes.substr(0, room).find('\n');
  if (end != std::string_view::npos) {
    give_up();
    return {.found = true, .rest = bytes.substr(end + 1)};
  }
  if (bytes.size() >= room) {
    give_up();
    return {.withheld = kTextSignature, .rest = bytes};
  }
  taken_ += bytes.size();
  return {};
}

ProxyHeaderReader::Step ProxyHeaderReader::read_fields(std::string_view bytes) {
  for (; taken_ < kProxyFields && !bytes.empty(); ++taken_) {
    // The length comes last, and shifts the other fields out.
    left_ = static_cast<std::uint16_t>(left_ << 8 | static_cast<std::uint8_t>(bytes.front()));
    bytes.remove_prefix(1);
  }
  if (taken_ < kProxyFields) return {};
  if (left_ > kMostProxyBytes) {
    give_up();
    return {.withheld = kBinarySignature, .rest = bytes};
  }
  stage_ = Stage::addresses;
  return {.rest = bytes};
}

ProxyHeaderReader::Step ProxyHeaderReader::read_addresses(std::string_view bytes) {
  const std::size_t count = std::min<std::size_t>(left_, bytes.size());
  left_ -= count;
  if (left_ == 0) give_up();
  return {.found = left_ == 0, .rest = bytes.substr(count)};
}

}  // namespace sipsieve::capture
