#include "sipsieve/config/files/text_file.hpp"

#include <fcntl.h>

#include <algorithm>

#include "config/files/encoding.hpp"
#include "config/files/file.hpp"
#include "config/read/toml_syntax.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::config {
namespace {

// Files that were joined with cat have a byte-order mark at each join, and DOS ends one with ^Z.
std::string with_plain_lines(std::string text) {
  constexpr std::string_view kMark = "\xef\xbb\xbf";
  if (text.ends_with('\x1a')) text.pop_back();
  if (!text.contains('\r') && !text.contains(kMark)) return text;
  std::size_t size = 0;
  for (std::string_view left = text; !left.empty();) {
    if (left.starts_with(kMark) && (size == 0 || text[size - 1] == '\n')) {
      left.remove_prefix(kMark.size());
      continue;
    }
    const char plain = left.front() == '\r' ? '\n' : left.front();
    left.remove_prefix(left.starts_with("\r\n") ? 2 : 1);
    text[size++] = plain;
  }
  text.resize(size);
  return text;
}

void warn_of_code_page(std::string_view text, FaultList& report) {
  for (std::string_view left = text; !left.empty();) {
    const bool is_string = left.front() == '"' || left.front() == '\'';
    const std::string_view token = left.substr(0, is_string             ? string_length(left)
                                                  : left.front() == '#' ? left.find('\n')
                                                                        : 1);
    if (is_string && !is_utf8(token)) {
      const auto line =
          static_cast<std::uint32_t>(std::count(text.begin(), left.begin(), '\n') + 1);
      return report.warning(
          line, "",
          fmt::format("not UTF-8, and read as Windows-1252: if {} is wrong, save the file as UTF-8",
                      printable(as_utf8(std::string{token}), 60)));
    }
    left.remove_prefix(token.size());
  }
}

Result<std::string> read_file_or_input(const std::filesystem::path& file, std::size_t max_size) {
  if (file == "-") return read_all(STDIN_FILENO, max_size);
  const Fd fd{::open(file.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY)};
  if (!fd) return failure("cannot be read: {}", errno_text());
  return read_all(fd.get(), max_size);
}

Result<std::string> with_name(const std::filesystem::path& file, Result<std::string> read) {
  if (read) return read;
  return failure("{}: {}", file == "-" ? "standard input" : printable(file.native()), read.error());
}

}  // namespace

Result<std::string> decode_text(std::string_view bytes) {
  FaultList unheard;
  return decode_document(bytes, unheard);
}

Result<std::string> decode_document(std::string_view bytes, FaultList& report) {
  auto narrow = NarrowText::from_bytes(bytes);
  if (!narrow) return std::unexpected(narrow.error());
  std::string text = with_plain_lines(std::move(narrow->text));
  if (is_utf8(text)) return text;
  warn_of_code_page(text, report);
  return as_utf8(std::move(text));
}

Result<std::string> read_file_bytes(const std::filesystem::path& file, std::size_t max_size) {
  return with_name(file, read_file_or_input(file, max_size));
}

Result<std::string> read_text_file(const std::filesystem::path& file, std::size_t max_size) {
  const auto bytes = read_file_or_input(file, max_size);
  return with_name(file, bytes ? decode_text(*bytes) : bytes);
}

}  // namespace sipsieve::config
