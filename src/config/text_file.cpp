#include "sipsieve/config/text_file.hpp"

#include <fcntl.h>

#include "encoding.hpp"
#include "file.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

// Files that were joined with cat have a byte-order mark at each seam, and DOS ends one with ^Z.
std::string with_plain_lines(std::string text) {
  constexpr std::string_view kMark = "\xef\xbb\xbf";
  if (text.ends_with('\x1a')) text.pop_back();
  if (!text.contains('\r') && !text.contains(kMark)) return text;
  std::string out;
  for (std::string_view left = text; !left.empty();) {
    if (left.starts_with(kMark) && (out.empty() || out.back() == '\n')) {
      left.remove_prefix(kMark.size());
      continue;
    }
    out += left.front() == '\r' ? '\n' : left.front();
    left.remove_prefix(left.starts_with("\r\n") ? 2 : 1);
  }
  return out;
}

Result<std::string> read_file_or_input(const std::filesystem::path& file, std::size_t max_size) {
  if (file == "-") return read_all(STDIN_FILENO, max_size);
  const Fd fd{::open(file.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY)};
  if (!fd) return failure("cannot be read: {}", errno_text());
  return read_all(fd.get(), max_size);
}

}  // namespace

Result<std::string> decode_text(std::string_view bytes) {
  auto narrow = NarrowText::from_bytes(bytes);
  if (!narrow) return std::unexpected(narrow.error());
  return with_plain_lines(as_utf8(std::move(narrow->text)));
}

Result<std::string> read_text_file(const std::filesystem::path& file, std::size_t max_size) {
  auto text = read_file_or_input(file, max_size);
  if (text) text = decode_text(*text);
  if (text) return text;
  return failure("{}: {}", file == "-" ? "standard input" : printable(file.native()), text.error());
}

}  // namespace sipsieve::config
