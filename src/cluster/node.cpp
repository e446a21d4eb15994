#include "sipsieve/cluster/node.hpp"

#include <pthread.h>

#include <array>
#include <thread>
#include <utility>

#include "cluster/allowances/allowance_exchange.hpp"
#include "cluster/counts/checks.hpp"
#include "cluster/counts/count_exchange.hpp"
#include "cluster/documents/document_queue.hpp"
#include "cluster/documents/editor.hpp"

namespace sipsieve::cluster {
namespace {

constexpr std::size_t kJobs = 6;
constexpr std::size_t kOutboxCap = 16'384;
constexpr std::size_t kLiftCap = 100'000;
constexpr std::size_t kWaitingDocumentBytes = std::size_t{64} << 20;

}  // namespace

struct Node::Parts {
  Parts(LocalNode& host, AllowanceTable& allowed, const config::Settings& settings,
        std::string node_name)
      : name(std::move(node_name)),
        documents(host, settings.state_dir / "cluster", Clock::now()),
        lifts(settings.state_dir / "cluster" / "unblocks", kLiftCap, Clock::now()),
        link(settings.cluster, kJobs),
        intake(host, lifts, [this](SharedDocument document) { queue(std::move(document)); }),
        heartbeat(link, host, intake, pending, name),
        counts(link, host, intake, heartbeat),
        resync(link, host, intake, lifts, documents, pending),
        allowances(link, allowed, intake) {}

  void queue(SharedDocument document) {
    if (!document_queue.add(std::move(document))) missed_documents = true;
  }

  // All that waits for the disk, so that no block does.
  void keep_files(const std::stop_token& stop) {
    ::pthread_setname_np(::pthread_self(), "cluster-files");
    for (Instant ask_again_at; !stop.stop_requested();) {
      document_queue.wait(200ms, stop);
      document_queue.work(Clock::now(), stop);
      lifts.save(Clock::now());
      if (Clock::now() >= ask_again_at && missed_documents.exchange(false)) {
        pending.catch_up = true;
        ask_again_at = Clock::now() + 1min;
      }
    }
  }

  const std::string name;
  SharedDocuments documents;
  DocumentQueue document_queue{documents, kWaitingDocumentBytes};
  std::atomic<bool> missed_documents = false;
  UnblockTombstones lifts;
  Outbox outbox{kOutboxCap};
  PendingResync pending;
  RedisLink link;
  Intake intake;
  Heartbeat heartbeat;

  CountExchange counts;
  ChangePublisher sender{link, outbox, pending};
  ChangeSubscriber listener{link, intake, pending};
  Resync resync;
  AllowanceExchange allowances;
  Checks checks{link};
  Editor editor{link, documents, intake, outbox};
  std::vector<std::jthread> threads;
};

Node::Node(LocalNode& host, AllowanceTable& allowances, const config::Settings& settings,
           std::string name)
    : parts_(std::make_unique<Parts>(host, allowances, settings, std::move(name))) {}

Node::~Node() { stop(); }

void Node::start() {
  Parts& parts = *parts_;
  parts.link.watch_sentinels(parts.threads);
  for (RedisJob* job :
       std::array<RedisJob*, kJobs>{&parts.counts, &parts.sender, &parts.listener, &parts.resync,
                                    &parts.checks, &parts.allowances}) {
    parts.threads.emplace_back(
        [&parts, job](const std::stop_token& stop) { parts.link.run(*job, stop); });
  }
  parts.threads.emplace_back([&parts](const std::stop_token& stop) { parts.keep_files(stop); });
  parts.link.wait_for_outcome(500ms);
}

void Node::stop() {
  if (parts_->threads.empty()) return;
  for (std::jthread& thread : parts_->threads) thread.request_stop();
  parts_->threads.clear();
  parts_->lifts.save(Clock::now());
  if (!parts_->link.health().connected) return;
  if (auto redis = parts_->link.connect(250ms)) {
    const auto unsent = parts_->outbox.take(kChangesInBatch, {}, {});
    // If they are lost, the node restates them when it returns.
    std::ignore = publish(parts_->link, *redis, unsent, PublishMode::news);
    if (parts_->allowances.has_news()) std::ignore = parts_->allowances.exchange(*redis);
    parts_->heartbeat.leave(*redis);
  }
}

void Node::announce(Change change) {
  if (const auto* lift = std::get_if<Lift>(&change)) parts_->lifts.add(*lift, Clock::now());
  if (auto* shared = std::get_if<SharedFailure>(&change)) parts_->intake.record_failure(*shared);
  parts_->outbox.add(std::move(change));
}

void Node::announce_unblock(const Lift& lift) {
  parts_->intake.record_lift(lift, Clock::now());
  parts_->outbox.add(lift);
  parts_->lifts.save(Clock::now());
}

config::Edited Node::edit(const std::string& document, const config::EditFunction& edit) {
  return parts_->editor.edit(document, edit);
}

void Node::check(Check check, CheckDone done) {
  parts_->checks.ask(std::move(check), std::move(done));
}

void Node::forget(std::string_view limit_id) { parts_->checks.forget(limit_id); }

Status Node::status() const {
  RedisLink::Health health = parts_->link.health();
  Status status{.connected = health.connected,
                .caught_up = health.connected && parts_->resync.is_in_sync(),
                .last_error = std::move(health.last_error),
                .document_faults = parts_->document_queue.faults(),
                .disconnections = health.disconnections,
                .keys_sent = parts_->counts.keys_sent(),
                .changes_waiting = parts_->outbox.size(),
                .overflows = parts_->outbox.overflows(),
                .refused = parts_->intake.refused(),
                .checks_alone = parts_->checks.unanswered(),
                .sentinel = std::move(health.sentinel)};
  parts_->heartbeat.describe(status);
  return status;
}

}  // namespace sipsieve::cluster
