#include "capture/cut_message.hpp"

#include <algorithm>

#include "sipsieve/sip/framer.hpp"
#include "sipsieve/sip/message.hpp"

namespace sipsieve::capture {
namespace {

// How much of an unfinished line can be relied on: a From or To, up to the end of its address.
std::size_t reliable_part(std::string_view line) {
  const sip::Message headers{.rest = line};
  if (!headers.header("From") && !headers.header("To")) return 0;
  const std::size_t end = line.find('>', line.rfind("<sip"));
  return end == std::string_view::npos ? 0 : end + 1;
}

}  // namespace

void mark_if_cut(net::Delivery& delivery) {
  const std::string_view text = delivery.payload;
  const std::size_t start = std::min(text.find_first_not_of("\r\n"), text.size());
  if (!sip::head_of(text.substr(start)).empty()) return;
  delivery.cut = true;
  const std::size_t line_end = text.rfind('\n');
  if (line_end == std::string_view::npos || line_end < start) return;
  const std::string_view line = text.substr(line_end + 1);
  delivery.payload =
      text.substr(0, line_end + 1 + (line.ends_with('\r') ? line.size() : reliable_part(line)));
}

}  // namespace sipsieve::capture
