#include "cluster/documents/replaced.hpp"

#include "sipsieve/config/files/text_file.hpp"
#include "sipsieve/config/files/write_file.hpp"

namespace sipsieve::cluster {

Result<> keep_replaced(const std::filesystem::path& copy, const std::optional<std::string>& text) {
  constexpr int kOldest = 99;
  const std::string bytes = text.value_or("# This version deleted the document.\n");
  // A document that is refused comes again, and must not push the older copies out.
  if (config::read_text_file(copy) == bytes) return {};
  const auto numbered = [&](int age) {
    return age == 0 ? copy.string() : fmt::format("{}.{}", copy.string(), age);
  };
  std::error_code error;
  int free = 0;
  while (free < kOldest && std::filesystem::exists(numbered(free), error)) ++free;
  for (; free > 0; --free) {
    std::filesystem::rename(numbered(free - 1), numbered(free), error);
    if (error) return failure("cannot write {}: {}", numbered(free), error.message());
  }
  return config::write_file(copy, bytes, 0600);
}

}  // namespace sipsieve::cluster
