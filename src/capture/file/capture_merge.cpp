#include "capture/file/capture_merge.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <utility>

#include "sipsieve/base/counted.hpp"

namespace sipsieve::capture {
namespace {

// A packet this long after the one before it is checked against the one after it.
constexpr Duration kSuspectLeap = 1min;
// Above the numbers of a file's own interfaces.
constexpr int kLaneShift = 17;

// Captures of single calls overlap by the thousand.
void allow_many_open_files() {
  rlimit limit{};
  if (::getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &limit);
}

}  // namespace

bool CaptureMerge::Cursor::advance() {
  const Instant previous = frame.at;
  if (following_) {
    frame = *std::exchange(following_, std::nullopt);
  } else if (exhausted_ || !file_.next(frame)) {
    ended_ = true;
    return false;
  }
  due_ = frame.at;
  if (packets_++ == 0 || frame.at - previous > kSuspectLeap) {
    frame.bytes = copy_.assign(frame.bytes);
    net::Frame following = frame;
    exhausted_ = !file_.next(following);
    if (!exhausted_) following_ = following;
    if (frame.at - following.at > kSuspectLeap) due_ = following.at;
  }
  return true;
}

CaptureMerge::CursorPtr CaptureMerge::start(CaptureFile file, const std::string& path) {
  auto cursor = std::make_unique<Cursor>(std::move(file), display_name(path));
  cursor->advance();
  return cursor;
}

bool CaptureMerge::later(const CursorPtr& a, const CursorPtr& b) {
  return std::pair{a->due(), a->lane} > std::pair{b->due(), b->lane};
}

Result<> CaptureMerge::open(const std::vector<std::string>& paths) {
  const auto listed = list_captures(paths);
  if (!listed) return std::unexpected(listed.error());
  std::string first_refusal;
  for (const auto& [path, named] : *listed) {
    auto file = CaptureFile::open(path);
    if (!file) {
      using enum CaptureFile::OpenError::Obstacle;
      const auto& [kind, why] = file.error();
      const std::string refusal = fmt::format("cannot read {}: {}", display_name(path), why);
      // The newest of a rotation may not have been written to yet.
      if (named && kind != empty) return std::unexpected(refusal);
      if (first_refusal.empty()) first_refusal = refusal;
      summary_.warnings.push_back(fmt::format("left out {}: {}", display_name(path), why));
      if (kind == unreadable) summary_.complete = false;
      continue;
    }
    const auto size = file->input().size();
    total_bytes_ = total_bytes_ && size ? std::optional{*total_bytes_ + *size} : std::nullopt;
    CursorPtr cursor = start(*std::move(file), path);
    const Instant due = cursor->due();
    if (size && path != "-" && listed->size() > 1) cursor.reset();
    waiting_.emplace(due, PendingFile{path, std::move(cursor)});
  }
  if (waiting_.empty() && !first_refusal.empty()) return std::unexpected(first_refusal);
  several_ = waiting_.size() > 1;
  if (several_) allow_many_open_files();
  return {};
}

const net::Frame* CaptureMerge::next() {
  const bool goes_on = current_ && current_->advance() && current_->due() <= current_until_;
  if (!goes_on && !choose()) return nullptr;
  // Files that overlap are as different interfaces, so a packet that is in two counts once.
  current_->frame.interface = current_->frame.interface % (1U << kLaneShift) +
                              (several_ ? current_->lane << kLaneShift : 0);
  return &current_->frame;
}

// Makes the file whose turn it is the current one. False if none is left.
bool CaptureMerge::choose() {
  if (current_ && current_->ended()) {
    close(*current_);
    current_.reset();
  } else if (current_) {
    open_.push_back(std::move(current_));
    std::ranges::push_heap(open_, later);
  }
  // In a tie the open file goes first, so that the next of a rotation takes over its lane.
  while (!waiting_.empty() && (open_.empty() || waiting_.begin()->first < open_.front()->due())) {
    admit(std::move(waiting_.extract(waiting_.begin()).mapped()));
  }
  if (open_.empty()) return false;
  std::ranges::pop_heap(open_, later);
  current_ = std::move(open_.back());
  open_.pop_back();
  current_until_ = std::min(open_.empty() ? kNever : open_.front()->due(),
                            waiting_.empty() ? kNever : waiting_.begin()->first);
  return true;
}

void CaptureMerge::admit(PendingFile waiting) {
  if (!waiting.cursor) {
    auto file = CaptureFile::open(waiting.path);
    if (!file) {
      fail(fmt::format("cannot read {}: {}", display_name(waiting.path), file.error().why));
      return;
    }
    waiting.cursor = start(*std::move(file), waiting.path);
  }
  Cursor& cursor = *waiting.cursor;
  cursor.lane = free_lanes_.empty() ? ++lanes_ : free_lanes_.extract(free_lanes_.begin()).value();
  if (cursor.ended()) {
    close(cursor);
    return;
  }
  open_.push_back(std::move(waiting.cursor));
  std::ranges::push_heap(open_, later);
}

void CaptureMerge::close(const Cursor& cursor) {
  const CaptureFile& file = cursor.file();
  free_lanes_.insert(cursor.lane);
  closed_bytes_ += file.input().bytes_read();
  for (const net::LinkType type : file.unknown_links()) {
    summary_.warnings.push_back(fmt::format("{} has link type {}, whose packets cannot be read",
                                            cursor.name(), std::to_underlying(type)));
  }
  if (file.snapped_packets() > 0) {
    summary_.snapped.push_back({cursor.name(), file.snap_length(), file.snapped_packets()});
  }
  if (!file.problem().empty()) {
    fail(fmt::format("{} {}: the results cover its first {}", cursor.name(), file.problem(),
                     counted(cursor.packets(), "packet")));
  }
}

void CaptureMerge::fail(std::string why) {
  summary_.warnings.push_back(std::move(why));
  summary_.complete = false;
}

std::uint64_t CaptureMerge::bytes_read() const {
  std::uint64_t bytes = closed_bytes_ + (current_ ? current_->file().input().bytes_read() : 0);
  for (const CursorPtr& cursor : open_) bytes += cursor->file().input().bytes_read();
  return bytes;
}

}  // namespace sipsieve::capture
