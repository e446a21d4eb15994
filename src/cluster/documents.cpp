#include "sipsieve/cluster/documents.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <sstream>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/cluster/codec.hpp"
#include "sipsieve/config/text_file.hpp"

namespace sipsieve::cluster {
namespace {

constexpr std::string_view kJoinedLine = "joined";

std::optional<std::string> text_of(const std::filesystem::path& file) {
  auto text = config::read_text_file(file);
  return text ? std::optional{std::move(*text)} : std::nullopt;
}

std::uint64_t digest_of(const std::optional<std::string>& text) {
  return text ? Hasher{1}(config::decode_text(*text).value_or(*text)) : 0;
}

std::optional<Instant> saved_at(const std::filesystem::path& file) {
  struct stat status{};
  if (::stat(file.c_str(), &status) != 0) return std::nullopt;
  return Timebase::wall().instant(
      std::clamp<Stamp>(status.st_mtim.tv_sec, 0, kLastStamp / 1'000'000) * 1'000'000 +
      status.st_mtim.tv_nsec / 1000);
}

std::string version_line(std::string_view name, Instant at, std::uint64_t digest) {
  return fmt::format("{} {} {}", name, Timebase::wall().stamp(at), digest);
}

void warn_unless_noted(const Result<>& noted) {
  if (!noted) log::warning("versions of documents may not outlast a restart: {}", noted.error());
}

}  // namespace

Documents::Documents(Host& host, const std::filesystem::path& folder, Instant now)
    : host_(host), folder_(folder), joined_(now), notebook_(folder / "documents") {
  const Timebase wall = Timebase::wall();
  for (const std::string& line : notebook_.read()) {
    std::istringstream words{line};
    std::string name;
    Stamp stamp = 0;
    std::uint64_t digest = 0;
    if (!(words >> name >> stamp >> digest) || stamp < 0 || stamp > kLastStamp) continue;
    const Instant at = std::min(wall.instant(stamp), now);
    if (name == kJoinedLine) joined_ = at;
    if (is_document_name(name)) versions_[name] = {at, digest};
  }
  std::erase_if(versions_, [now](const auto& entry) {
    return entry.second.digest == 0 && entry.second.at + kRemembered < now;
  });
  rewrite();
}

void Documents::rewrite() {
  std::vector<std::string> lines{version_line(kJoinedLine, joined_, 0)};
  for (const auto& [name, version] : versions_) {
    lines.push_back(version_line(name, version.at, version.digest));
  }
  warn_unless_noted(notebook_.replace(lines));
}

void Documents::note(const Document& document) {
  const Version version{document.at, digest_of(document.text)};
  const std::scoped_lock lock{mutex_};
  versions_[document.name] = version;
  if (notebook_.is_bloated(versions_.size())) return rewrite();
  warn_unless_noted(notebook_.append(version_line(document.name, version.at, version.digest)));
}

std::optional<Documents::Version> Documents::version_of(const std::string& name) const {
  const std::scoped_lock lock{mutex_};
  const auto found = versions_.find(name);
  return found != versions_.end() ? std::optional{found->second} : std::nullopt;
}

bool Documents::is_outdated(const Document& document, const std::filesystem::path& file) const {
  const auto known = version_of(document.name);
  if (known && document.at <= known->at) return true;
  // The same write comes back from Redis with a time that is off by the error of two conversions.
  if (known && document.at <= known->at + 1s && digest_of(document.text) == known->digest)
    return true;
  if (known && digest_of(text_of(file)) == known->digest) return false;
  // It was edited here. The files that a new node came with do not count as an edit.
  const auto saved = saved_at(file);
  return saved && *saved > document.at && *saved > joined_;
}

void Documents::keep_copy(const Document& document, const std::filesystem::path& file) const {
  const auto text = text_of(file);
  const auto known = version_of(document.name);
  if (!text || (known && known->digest == digest_of(text))) return;
  const std::filesystem::path copy = folder_ / "replaced" / document.name;
  if (const auto written = write_file(copy, *text); written) {
    log::info("another node changes {}; this node's own text is kept as {}", document.name,
              copy.string());
  } else {
    log::warning("{}", written.error());
  }
}

Result<> Documents::take(const Document& document) {
  bool needed = false;
  const auto edited = host_.edit([&](const config::Snapshot& current) -> config::Edited {
    const std::filesystem::path file = current.settings().limits_dir / document.name;
    if (is_outdated(document, file)) return std::unexpected(config::Refusal{});
    needed = digest_of(text_of(file)) != digest_of(document.text);
    config::Edited result = std::unexpected(config::Refusal{});
    if (needed) {
      keep_copy(document, file);
      result = config::put_document(current, document.name, document.text);
    }
    if (result || !needed) note(document);
    return result;
  });
  if (edited || !needed) return {};
  std::string why = edited.error().message;
  for (const auto& [field, message] : edited.error().fields) {
    why += fmt::format("; {}: {}", field, message);
  }
  return failure("{}: {}", document.name, why);
}

void Documents::visit(const std::function<void(Change)>& show) const {
  std::unique_lock lock{mutex_};
  const auto versions = versions_;
  lock.unlock();
  const std::filesystem::path limits_dir = host_.snapshot()->settings().limits_dir;
  for (const auto& [name, version] : versions) {
    auto text = text_of(limits_dir / name);
    if (digest_of(text) == version.digest) show(Document{name, std::move(text), version.at});
  }
}

}  // namespace sipsieve::cluster
