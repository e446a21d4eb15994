#pragma once

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/detached.hpp>
#include <boost/asio/steady_timer.hpp>
#include <memory>
#include <thread>

#include "http/server/body_share.hpp"
#include "http/server/server_context.hpp"
#include "http/wire.hpp"
#include "sipsieve/config/units.hpp"
#include "sipsieve/http/stream.hpp"

// For server.cpp alone, like channel.hpp.
namespace sipsieve::http {

// One connection, from its first byte to its last. Each wait has a deadline, which tick() keeps.
class Session : public std::enable_shared_from_this<Session> {
 public:
  static constexpr Duration kIdleTime = 120s;
  static constexpr Duration kHandlerTime = 300s;
  static constexpr Duration kLingerTime = 2s;
  static constexpr Duration kHeartbeat = 15s;

  Session(ServerContext& context, StreamProtocol::socket socket, const Peer& peer)
      : context_(context),
        signal_(socket.get_executor()),
        channel_(std::move(socket)),
        peer_(peer) {
    read_settings();
  }

  // A connection that is `unwanted` gets a 503 and no more.
  Task<> run(TlsContext tls, bool unwanted) {
    allow(unwanted ? kLingerTime : timeout_);
    std::optional<WireFault> fault;
    if (unwanted) fault = WireFault{503, "too many connections are open; see api.max_connections"};
    if (tls) {
      const bool speaks_tls = co_await channel_.opens_with_tls();
      if (!speaks_tls) fault = WireFault{400, "this port speaks TLS: use https://"};
      bool ready = true;
      if (speaks_tls) ready = co_await channel_.start_tls(tls);
      if (!ready) co_return;
    }
    if (fault) {
      begin_request();
      co_await respond(refusal(*request_, fault->status, fault->why), false);
    }
    for (bool more = !fault; more;) more = co_await exchange();
    allow(kLingerTime);
    co_await channel_.shut_down();
  }

  void tick(Instant now) {
    if (now < deadline_) return;
    if (phase_ != Phase::reading) return close();
    // The read fails, and a 408 follows.
    phase_ = Phase::late;
    deadline_ = now + kLingerTime;
    channel_.interrupt();
  }

  void close() {
    channel_.close();
    signal_.cancel();
  }

  const Peer& peer() const { return peer_; }
  bool is_open() const { return channel_.is_open(); }
  bool is_known() const { return admitted_; }
  // Closing it would lose no answer.
  bool may_be_closed() const { return phase_ != Phase::answering; }

 private:
  enum class Phase : std::uint8_t { idle, reading, late, answering };

  void allow(Duration time) { deadline_ = Clock::now() + time; }

  void read_settings() {
    const config::SnapshotPtr snapshot = context_.config();
    timeout_ = snapshot->settings().api.request_timeout;
    max_body_ = std::holds_alternative<uid_t>(peer_) ? kMaxBulkBody
                                                     : snapshot->settings().api.max_body_size;
  }

  void begin_request() {
    const std::uint64_t number = context_.requests;
    request_ = std::make_shared<Request>();
    request_->origin = context_.origin;
    request_->id =
        fmt::format("{:016x}{:016x}", context_.request_ids(number, ++begun_),
                    context_.request_ids(number, Clock::now().time_since_epoch().count()));
    head_only_ = false;
  }

  // One request and its response. True if another may follow.
  Task<bool> exchange() {
    phase_ = Phase::idle;
    bool open = true;
    if (input_.empty()) open = co_await channel_.read(input_);
    if (!open) co_return false;

    phase_ = Phase::reading;
    read_settings();
    allow(timeout_);
    begin_request();
    reader_.begin();
    Checked<const Router::RouteEntry*> entry = co_await receive();
    phase_ = entry ? Phase::answering : Phase::idle;
    if (entry) {
      co_await handle(**entry);
    } else {
      response_ = std::move(entry.error());
    }
    if (!response_) co_return false;
    reader_.take_body();  // of a request that was refused halfway
    body_share_.release();

    const std::shared_ptr<ResponseStream> stream = response_->stream;
    const bool keep_alive = reader_.done() && reader_.keep_alive() && !stream;
    const bool sent = co_await respond(*std::exchange(response_, std::nullopt), keep_alive);
    if (sent && stream && !head_only_) co_await forward(*stream);
    request_.reset();
    allow(admitted_ ? kIdleTime : timeout_);
    co_return sent&& keep_alive;
  }

  // Reads a request, but the body only of one that is admitted.
  Task<Checked<const Router::RouteEntry*>> receive() {
    std::optional<WireFault> fault = co_await read_until(&RequestReader::has_head);
    if (!fault) fault = reader_.take_head(*request_);
    if (fault) co_return std::unexpected(refusal(*request_, fault->status, fault->why));
    head_only_ = request_->method == "HEAD";
    if (head_only_) request_->method = "GET";

    auto entry = context_.authorizer.admit(*request_, peer_, Clock::now());
    admitted_ = entry && request_->caller.role != Role::anyone;
    const Route* const route = entry ? &(*entry)->route : nullptr;
    std::size_t max_body =
        route != nullptr && route->bulk ? std::max(kMaxBulkBody, max_body_) : max_body_;
    if (route != nullptr) max_body = std::min(max_body, route->max_body);
    fault = reader_.limit_body(admitted_ ? max_body : std::min(max_body, RequestReader::kMaxHead));
    if (!entry) {
      if (!fault) reader_.read(input_);  // a body that is all here need not cost the connection
      co_return entry;
    }
    if (!fault) fault = reserve_body();
    if (!fault && reader_.expects_continue() && !reader_.done())
      co_await send("HTTP/1.1 100 Continue\r\n\r\n");
    if (!fault) fault = co_await read_until(&RequestReader::done);
    if (fault) co_return std::unexpected(refusal(*request_, fault->status, fault->why));
    request_->body = reader_.take_body();
    co_return entry;
  }

  Task<std::optional<WireFault>> read_until(bool (RequestReader::*reached)() const) {
    while (true) {
      if (auto fault = reader_.read(input_)) co_return fault;
      if (reached == &RequestReader::done) {
        if (auto fault = reserve_body()) co_return fault;  // a chunked one grows
      }
      if ((reader_.*reached)()) co_return std::nullopt;
      const bool open = co_await channel_.read(input_);
      if (phase_ == Phase::late) {
        co_return WireFault{
            408, "the request did not arrive within " + config::format_duration(timeout_)};
      }
      if (!open) co_return WireFault{400, "the request was cut short"};
    }
  }

  std::optional<WireFault> reserve_body() {
    if (body_share_.grow_to(reader_.body_size())) return std::nullopt;
    return WireFault{503, "too many large requests are being handled; try again"};
  }

  // Sets response_, unless the connection is closed first.
  Task<> handle(const Router::RouteEntry& entry) {
    allow(kHandlerTime);
    context_.dispatcher->dispatch(entry, request_, reply_for_this_request());
    IoError ignored;
    while (!response_ && is_open()) {
      signal_.expires_at(kNever);
      co_await signal_.async_wait(noting(ignored));
    }
  }

  // It holds the session weakly, so that no socket is ever closed on another thread.
  Reply reply_for_this_request() {
    return [weak = weak_from_this(), number = begun_, executor = context_.executor,
            home = std::this_thread::get_id()](Response response) {
      auto deliver = [weak, number, answer = std::move(response)]() mutable {
        const auto self = weak.lock();
        if (!self || self->begun_ != number) return;
        self->response_ = std::move(answer);
        self->signal_.cancel();
      };
      if (std::this_thread::get_id() == home) return deliver();
      executor->post(std::move(deliver));
    };
  }

  Task<bool> respond(Response response, bool keep_alive) {
    ++context_.requests;
    if (response.status == 401 || response.status == 403) ++context_.unauthorized;
    if (response.status == 429) ++context_.throttled;
    response.headers.emplace_back("X-Request-ID", request_->id);
    add_warnings(response, request_->warnings);
    std::string text = response_head(response, keep_alive);
    if (!head_only_) text += std::exchange(response.body, {});
    co_return co_await send(text);
  }

  // For every kind of reply, since only some have an envelope to hold them.
  static void add_warnings(Response& response, const std::vector<std::string>& warnings) {
    if (warnings.empty()) return;
    const std::string text = fmt::format("{}", fmt::join(warnings, " | "));
    response.headers.emplace_back("X-Warning", text);
    if (response.stream) response.body.insert(0, ": " + text + "\n\n");
  }

  // A long response may take its time, as long as each step of it does not.
  Task<bool> send(std::string_view output) {
    constexpr std::size_t kStep = std::size_t{64} << 10;
    bool open = true;
    for (std::size_t mark = output.size() + kStep; open && !output.empty();) {
      if (mark - output.size() >= kStep) {
        mark = output.size();
        allow(timeout_);
      }
      open = co_await channel_.write(output);
    }
    co_return open;
  }

  Task<> forward(ResponseStream& stream) {
    stream.on_ready([weak = weak_from_this(), executor = context_.executor] {
      executor->post([weak] {
        if (const auto self = weak.lock()) self->signal_.cancel();
      });
    });
    asio::co_spawn(signal_.get_executor(), close_on_hangup(shared_from_this()), asio::detached);
    IoError ignored;
    Instant beat = Clock::now() + kHeartbeat;
    for (bool open = true; open && is_open() && context_.authorizer.still_admits(*request_);) {
      std::optional<std::string> text = stream.take();
      if (!text) break;
      if (text->empty() && Clock::now() < beat) {
        deadline_ = kNever;
        signal_.expires_at(std::min(beat, Clock::now() + 1s));
        co_await signal_.async_wait(noting(ignored));
        continue;
      }
      if (text->empty()) text = ":\n\n";
      open = co_await send(*text);
      beat = Clock::now() + kHeartbeat;
    }
    stream.close();
    close();
  }

  static Task<> close_on_hangup(std::shared_ptr<Session> self) {
    for (bool open = true; open; self->input_.clear())
      open = co_await self->channel_.read(self->input_);
    self->close();
  }

  ServerContext& context_;
  asio::steady_timer signal_;  // cancelled to wake the session
  Channel channel_;
  Peer peer_;
  Duration timeout_{};
  std::size_t max_body_ = 0;

  Phase phase_ = Phase::idle;
  Instant deadline_ = kNever;
  std::uint64_t begun_ = 0;
  bool admitted_ = false;  // the last request had credentials
  bool head_only_ = false;
  std::string input_;
  RequestReader reader_;
  BodyShare body_share_{context_.large_body_bytes};
  std::shared_ptr<Request> request_;
  std::optional<Response> response_;
};

}  // namespace sipsieve::http
