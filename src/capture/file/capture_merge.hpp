#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "capture/file/capture_file.hpp"
#include "capture/file/capture_list.hpp"
#include "sipsieve/capture/file/replay.hpp"

namespace sipsieve::capture {

// Reads several captures as one, by time. There may be thousands, so a file is open only from its
// first packet to its last.
class CaptureMerge {
 public:
  // What goes wrong with single files is noted in `summary`.
  explicit CaptureMerge(ReplaySummary& summary) : summary_(summary) {}

  // Fails if a file that is named is no capture, or if there is no capture at all.
  Result<> open(const std::vector<std::string>& paths);

  // Null at the end. Valid until the next call.
  const net::Frame* next();

  std::uint64_t bytes_read() const;
  std::optional<std::uint64_t> total_bytes() const { return total_bytes_; }

 private:
  // An open file and its next packet.
  class Cursor {
   public:
    Cursor(CaptureFile file, std::string name) : file_(std::move(file)), name_(std::move(name)) {}

    bool advance();  // false at the end
    bool ended() const { return ended_; }
    // When the packet's turn is: at its own time, unless that strays into the future.
    Instant due() const { return due_; }
    const CaptureFile& file() const { return file_; }
    const std::string& name() const { return name_; }
    std::uint64_t packets() const { return packets_; }

    net::Frame frame;
    std::uint32_t lane = 0;

   private:
    CaptureFile file_;
    std::string name_;
    std::uint64_t packets_ = 0;
    Instant due_ = Instant::min();
    std::optional<net::Frame> following_;  // read ahead, so `frame` has its bytes in copy_
    std::string copy_;
    bool exhausted_ = false;  // the file
    bool ended_ = false;
  };
  using CursorPtr = std::unique_ptr<Cursor>;

  struct PendingFile {
    std::string path;
    CursorPtr cursor;  // kept for a pipe, which cannot be opened again
  };

  static CursorPtr start(CaptureFile file, const std::string& path);
  static bool later(const CursorPtr& a, const CursorPtr& b);
  bool choose();
  void admit(PendingFile waiting);
  void close(const Cursor& cursor);
  void fail(std::string why);

  ReplaySummary& summary_;
  std::multimap<Instant, PendingFile> waiting_;  // by their first packets
  std::vector<CursorPtr> open_;                  // a heap
  CursorPtr current_;
  Instant current_until_;  // when another file's turn comes
  bool several_ = false;
  std::set<std::uint32_t> free_lanes_;
  std::uint32_t lanes_ = 0;
  std::uint64_t closed_bytes_ = 0;
  std::optional<std::uint64_t> total_bytes_ = 0;
};

}  // namespace sipsieve::capture
