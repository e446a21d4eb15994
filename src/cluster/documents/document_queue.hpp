#pragma once

#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>
#include <vector>

#include "cluster/documents/documents.hpp"

namespace sipsieve::cluster {

// Other nodes' documents, while they wait for the disk. One that is refused is tried again now and
// then, and after others were taken, since it may be valid only beside those. Only one thread may
// call work().
class DocumentQueue {
 public:
  DocumentQueue(SharedDocuments& documents, std::size_t max_bytes)
      : documents_(documents), max_bytes_(max_bytes) {}

  // False if there is no room.
  bool add(SharedDocument document);
  void wait(Duration max_wait, const std::stop_token& stop);
  // Takes all that wait.
  void work(Instant now, const std::stop_token& stop = {});

  // Why documents are refused, for the first few.
  std::vector<std::string> faults() const;

 private:
  struct QueuedDocument {
    std::shared_ptr<const SharedDocument> document;
    std::string fault;  // of the last try
    bool due = true;
  };

  bool take_due(const std::stop_token& stop);
  void conclude(const SharedDocument& document, const Result<>& taken);

  SharedDocuments& documents_;
  const std::size_t max_bytes_;
  Instant retry_at_ = Instant::min();

  mutable std::mutex mutex_;
  std::condition_variable_any filled_;
  std::map<std::string, QueuedDocument> entries_;
  std::size_t bytes_ = 0;
  bool has_news_ = false;
};

}  // namespace sipsieve::cluster
