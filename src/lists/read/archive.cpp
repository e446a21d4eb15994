#include "lists/read/archive.hpp"

#include <archive.h>
#include <archive_entry.h>

#include <array>
#include <memory>
#include <optional>
#include <string_view>

#include "lists/read/collector.hpp"
#include "sipsieve/config/units.hpp"

namespace sipsieve::lists {
namespace {

constexpr std::size_t kTarMagicAt = 257;
constexpr int kMostArchiveMembers = 100;  // folders, and what macOS adds

bool is_bzip2(std::string_view bytes) {
  return bytes.starts_with("BZh") && bytes.size() > 10 && bytes.substr(4).starts_with("1AY&SY");
}

bool is_archive(std::string_view bytes) {
  return bytes.starts_with("PK\3\4") ||
         (bytes.size() > kTarMagicAt && bytes.substr(kTarMagicAt).starts_with("ustar") &&
          bytes.substr(0, kTarMagicAt).contains('\0'));
}

std::unexpected<std::string> unpacking_failure(archive* reader) {
  const char* cause = archive_error_string(reader);
  return failure("it cannot be unpacked: {}", in_quotes(cause != nullptr ? cause : "damaged"));
}

// `room` is for all members together.
Result<std::string> read_member(archive* reader, std::size_t& room, std::size_t max_bytes) {
  std::string content;
  std::array<char, 16 << 10> piece{};
  while (const la_ssize_t got = archive_read_data(reader, piece.data(), piece.size())) {
    if (got < 0) return unpacking_failure(reader);
    if (static_cast<std::size_t>(got) > room) {
      return failure("it is larger than {} once unpacked", config::format_size(max_bytes));
    }
    room -= got;
    content.append(piece.data(), got);
  }
  return content;
}

}  // namespace

Result<std::string> out_of_archive(std::string bytes, std::size_t max_bytes) {
  if (!is_bzip2(bytes) && !is_archive(bytes)) return bytes;
  const auto close = [](archive* reader) { archive_read_free(reader); };
  const std::unique_ptr<archive, decltype(close)> owned{archive_read_new()};
  archive* reader = owned.get();
  if (reader == nullptr) return failure("out of memory");
  // Only these, since the bytes come from strangers.
  archive_read_support_filter_bzip2(reader);
  archive_read_support_format_zip(reader);
  archive_read_support_format_tar(reader);
  if (is_bzip2(bytes)) archive_read_support_format_raw(reader);
  if (archive_read_open_memory(reader, bytes.data(), bytes.size()) != ARCHIVE_OK) {
    return unpacking_failure(reader);
  }

  std::optional<std::string> found;
  std::size_t room = max_bytes;
  for (int members = 0; members < kMostArchiveMembers; ++members) {
    archive_entry* member = nullptr;
    const int status = archive_read_next_header(reader, &member);
    if (status == ARCHIVE_EOF) return std::move(found).value_or("");
    if (status < ARCHIVE_WARN) return unpacking_failure(reader);
    const char* path = archive_entry_pathname(member);
    const std::string name = path != nullptr ? path : "";
    if (name == "[Content_Types].xml" || name == "mimetype" || name.starts_with("_rels/") ||
        name.starts_with("xl/") || name.starts_with("docProps/")) {
      return failure("it is a workbook: export it as CSV");
    }
    auto content = read_member(reader, room, max_bytes);
    if (!content) return content;
    const bool is_metadata = name.starts_with("._") || name.contains("/._");
    if (archive_entry_filetype(member) != AE_IFREG || is_metadata) continue;
    if (found) break;
    found = std::move(*content);
  }
  // It may be every country's zone file.
  return failure("it is an archive of several files: unpack the one that you mean");
}

}  // namespace sipsieve::lists
