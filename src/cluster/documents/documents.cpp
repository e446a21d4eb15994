#include "cluster/documents/documents.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <sstream>

#include "cluster/changes/codec.hpp"
#include "cluster/documents/replaced.hpp"
#include "sipsieve/base/digest.hpp"
#include "sipsieve/base/hash.hpp"
#include "sipsieve/base/log.hpp"
#include "sipsieve/config/edit/masking.hpp"
#include "sipsieve/config/files/text_file.hpp"

namespace sipsieve::cluster {
namespace {

std::optional<std::string> text_of(const std::filesystem::path& file) {
  auto text = config::read_text_file(file);
  return text ? std::optional{std::move(*text)} : std::nullopt;
}

std::uint64_t digest_of(const std::optional<std::string>& text) {
  return text ? StableDigest{1}(config::decode_text(*text).value_or(*text)) : 0;
}

Instant instant_of(const timespec& time) {
  return Timebase::wall().instant(
      std::clamp<Stamp>(time.tv_sec, 0, kLastStamp / 1'000'000) * 1'000'000 + time.tv_nsec / 1000);
}

// A copied file may have its mtime from another machine's clock. Its ctime is from this one's.
bool is_saved_after(const std::filesystem::path& file, Instant then) {
  constexpr Duration kClockError = 1min;
  struct stat status{};
  return ::stat(file.c_str(), &status) == 0 && instant_of(status.st_ctim) > then &&
         instant_of(status.st_mtim) > then - kClockError;
}

std::string version_line(std::string_view name, const auto& version) {
  return fmt::format("{} {} {} {}", name, Timebase::wall().stamp(version.at), version.digest,
                     version.history.to_string());
}

std::string to_string(const config::Refusal& refusal) {
  std::string why = refusal.message;
  for (const auto& [field, message] : refusal.fields)
    why += fmt::format("; {}: {}", field, message);
  return why;
}

void warn_unless_noted(const Result<>& noted) {
  if (!noted) log::warning("versions of documents may not outlast a restart: {}", noted.error());
}

}  // namespace

SharedDocuments::SharedDocuments(LocalNode& host, const std::filesystem::path& folder, Instant now)
    : host_(host), folder_(folder), log_file_(folder / "documents") {
  const Timebase wall = Timebase::wall();
  for (const std::string& line : log_file_.read()) {
    std::istringstream words{line};
    std::string name;
    Stamp stamp = 0;
    std::uint64_t digest = 0;
    if (!(words >> name >> stamp >> digest) || stamp < 0 || stamp > kLastStamp) continue;
    if (!is_document_name(name)) continue;
    std::string history;
    words >> history;
    versions_[name] = {std::min(wall.instant(stamp), now), digest,
                       History::parse(history).value_or(History{})};
  }
  std::erase_if(versions_, [now](const auto& entry) {
    return entry.second.digest == 0 && entry.second.at + kRemembered < now;
  });
  rewrite();
}

void SharedDocuments::rewrite() {
  std::vector<std::string> lines;
  lines.reserve(versions_.size());
  for (const auto& [name, version] : versions_) lines.push_back(version_line(name, version));
  warn_unless_noted(log_file_.replace(lines));
}

void SharedDocuments::note(const SharedDocument& document) {
  const Version version{document.at, digest_of(document.text), document.history};
  const std::scoped_lock lock{mutex_};
  versions_[document.name] = version;
  if (log_file_.is_bloated(versions_.size())) return rewrite();
  warn_unless_noted(log_file_.append(version_line(document.name, version)));
}

std::optional<SharedDocuments::Version> SharedDocuments::version_of(const std::string& name) const {
  const std::scoped_lock lock{mutex_};
  const auto found = versions_.find(name);
  return found != versions_.end() ? std::optional{found->second} : std::nullopt;
}

SharedDocuments::Written SharedDocuments::write(const std::string& name,
                                                const config::EditFunction& edit) {
  std::optional<SharedDocument> version;
  const auto edit_and_note = [&](const config::Snapshot& current) {
    if (!is_document_name(name)) {
      config::Edited edited = edit(current);
      if (edited) log::warning("{} stays on this node: its name is not a valid id", name);
      return edited;
    }
    const std::uint64_t before = digest_of(text_of(current.settings().limits_dir / name));
    config::Edited edited = edit(current);
    if (!edited) return edited;
    Version known = version_of(name).value_or(Version{});
    if (known.digest != before) known.history.forget_writes();
    known.history.add_replaced(known.digest);
    known.history.add_replaced(before);
    known.history.add_write(static_cast<std::uint32_t>(Hasher::random()(0, 0)));
    version = SharedDocument{name, edited->text, Clock::now(), std::move(known.history)};
    note(*version);
    return edited;
  };
  config::Edited edited = host_.edit(edit_and_note, "the API");
  return {std::move(edited), std::move(version)};
}

Result<> SharedDocuments::take(const SharedDocument& document) {
  Result<> outcome;
  const auto edit = [&](const config::Snapshot& current) -> config::Edited {
    auto weighed = weigh(current, document);
    if (weighed && *weighed) return std::move(**weighed);
    if (!weighed) outcome = failure("{}: {}", document.name, weighed.error());
    return std::unexpected(config::Refusal{});
  };
  std::ignore = host_.edit(edit, "another node");
  return outcome;
}

Result<std::optional<config::Edit>> SharedDocuments::weigh(const config::Snapshot& current,
                                                           const SharedDocument& document) {
  const auto known = version_of(document.name);
  if (known && !supersedes(document, *known)) return unmask_if_masked(current, document, *known);
  const std::filesystem::path file = current.settings().limits_dir / document.name;
  const auto own = text_of(file);
  const std::uint64_t digest = digest_of(own);
  const std::uint64_t theirs = digest_of(document.text);
  const bool is_shared = known && known->digest == digest;
  const bool is_stale = !is_shared && document.history.has_replaced(digest);

  if (!is_shared && !is_stale && digest != theirs && is_saved_after(file, document.at)) {
    const auto kept = keep_replaced(copy_of(document.name), document.text);
    if (!kept) return std::unexpected(kept.error());
    log::warning("{} was edited here after another node's write, which is kept as {}",
                 document.name, copy_of(document.name).string());
  } else if (digest != theirs) {
    const bool loses = is_shared ? !document.history.includes(known->history) : own.has_value();
    auto edit = replace(current, document, own, loses);
    if (!edit) return std::unexpected(edit.error());
    if (loses) {
      log::write(is_stale ? log::Level::info : log::Level::warning,
                 fmt::format("another node's {} replaces the version here, which is kept as {}",
                             document.name, copy_of(document.name).string()));
    }
    note(document);
    return std::move(*edit);
  }
  note(document);
  return std::nullopt;
}

// Before its upgrade this node took the version, and could keep its newer tables only as comments.
Result<std::optional<config::Edit>> SharedDocuments::unmask_if_masked(
    const config::Snapshot& current, const SharedDocument& document, const Version& known) {
  if (!document.text || known.digest == digest_of(document.text) ||
      known.digest != digest_of(config::mask_new_tables(*document.text))) {
    return std::nullopt;
  }
  const auto own = text_of(current.settings().limits_dir / document.name);
  if (digest_of(own) != known.digest) return std::nullopt;
  auto edit = replace(current, document, own, false);
  if (!edit) return std::unexpected(edit.error());
  note({document.name, document.text, known.at, known.history});
  return std::move(*edit);
}

Result<config::Edit> SharedDocuments::replace(const config::Snapshot& current,
                                              const SharedDocument& document,
                                              const std::optional<std::string>& own,
                                              bool keeps_own) {
  const Result<> kept = keeps_own ? keep_replaced(copy_of(document.name), own) : Result<>{};
  if (!kept) return std::unexpected(kept.error());
  auto edited = config::put_document(current, document.name, document.text);
  if (!edited) return std::unexpected(to_string(edited.error()));
  return std::move(*edited);
}

void SharedDocuments::visit(const std::function<void(Change)>& show) const {
  std::unique_lock lock{mutex_};
  const auto versions = versions_;
  lock.unlock();
  const std::filesystem::path limits_dir = host_.snapshot()->settings().limits_dir;
  for (const auto& [name, version] : versions) {
    auto text = text_of(limits_dir / name);
    if (digest_of(text) != version.digest) continue;
    show(SharedDocument{name, std::move(text), version.at, version.history});
  }
}

}  // namespace sipsieve::cluster
