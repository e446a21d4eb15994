#include "sipsieve/http/server/server.hpp"

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <sys/socket.h>

#include <algorithm>
#include <boost/asio/basic_socket_acceptor.hpp>
#include <cerrno>
#include <list>
#include <map>
#include <thread>

#include "http/server/session.hpp"
#include "http/unix_socket.hpp"
#include "sipsieve/base/log.hpp"

namespace sipsieve::http {
namespace {

using Acceptor = asio::basic_socket_acceptor<StreamProtocol>;

Result<Fd> listen_tcp(const net::Endpoint& endpoint) {
  const auto bytes = endpoint.address.bytes();
  sockaddr_in v4{.sin_family = AF_INET, .sin_port = htons(endpoint.port)};
  sockaddr_in6 v6{.sin6_family = AF_INET6, .sin6_port = htons(endpoint.port)};
  std::memcpy(&v4.sin_addr, &bytes[12], sizeof v4.sin_addr);
  std::memcpy(&v6.sin6_addr, bytes.data(), sizeof v6.sin6_addr);
  const bool is_v4 = endpoint.address.is_v4();
  const auto* address = is_v4 ? reinterpret_cast<sockaddr*>(&v4) : reinterpret_cast<sockaddr*>(&v6);

  Fd fd{::socket(address->sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0)};
  const int on = 1;
  if (!fd || ::setsockopt(fd.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
      ::setsockopt(fd.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
      ::bind(fd.get(), address, is_v4 ? sizeof v4 : sizeof v6) != 0 ||
      ::listen(fd.get(), SOMAXCONN) != 0) {
    return failure("cannot listen on api.listen {}: {}", to_string(endpoint),
                   std::generic_category().message(errno));
  }
  return fd;
}

std::optional<Peer> peer_of(int socket) {
  sockaddr_storage address{};
  socklen_t size = sizeof address;
  if (::getpeername(socket, reinterpret_cast<sockaddr*>(&address), &size) != 0) return std::nullopt;
  if (address.ss_family == AF_INET) {
    return net::Address::from_v4_bytes(&reinterpret_cast<sockaddr_in*>(&address)->sin_addr);
  }
  if (address.ss_family == AF_INET6) {
    return net::Address::from_v6_bytes(&reinterpret_cast<sockaddr_in6*>(&address)->sin6_addr);
  }
  ucred credentials{};
  size = sizeof credentials;
  if (::getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &credentials, &size) != 0) return std::nullopt;
  return credentials.uid;
}

// The connections of one listener, oldest first.
using Sessions = std::list<std::shared_ptr<Session>>;

// Closes a waiting connection of the peer that has the most, so that one cannot shut out the rest.
// Once half of all have shown no token, only those are looked at.
bool evict_for(Sessions& sessions, const Peer& newcomer) {
  const bool spare_known =
      2 * std::ranges::count(sessions, false, &Session::is_known) >= std::ssize(sessions);
  const auto counts = [&](const Session& session) { return !spare_known || !session.is_known(); };
  std::map<Peer, std::size_t> held{{newcomer, 0}};
  for (const auto& session : sessions) held[session->peer()] += counts(*session) ? 1 : 0;
  const auto busiest =
      std::ranges::max_element(held, {}, [](const auto& entry) { return entry.second; });
  if (busiest->second <= held[newcomer]) return false;
  const auto evicted = std::ranges::find_if(sessions, [&](const auto& session) {
    return session->peer() == busiest->first && counts(*session) && session->may_be_closed();
  });
  if (evicted == sessions.end()) return false;
  (*evicted)->close();
  sessions.erase(evicted);
  return true;
}

}  // namespace

class Server::Impl {
 public:
  Impl(const Router& router, const ConfigSource& config, ServerInfo origin)
      : context_{config, origin, Authorizer{router, config},
                 std::make_shared<ServerExecutor>(io_)} {}

  Result<> start() {
    const config::SnapshotPtr snapshot = context_.config();
    const config::Settings& settings = snapshot->settings();
    auto control = listen_unix(settings.control_socket);
    if (!control) return std::unexpected(control.error());
    socket_path_ = settings.control_socket;
    open(control_, *control, AF_UNIX);
    if (const auto& endpoint = settings.api.listen) {
      auto tls = load_tls(settings.api);
      if (!tls) return std::unexpected(tls.error());
      tls_ = *tls;
      auto tcp = listen_tcp(*endpoint);
      if (!tcp) return std::unexpected(tcp.error());
      open(tcp_, *tcp, endpoint->address.is_v4() ? AF_INET : AF_INET6);
    }
    context_.dispatcher.emplace();
    asio::co_spawn(io_, keep_deadlines(), asio::detached);
    thread_ = std::jthread([this] { io_.run(); });
    pthread_setname_np(thread_.native_handle(), "api-server");
    return {};
  }

  void stop() {
    if (!socket_path_.empty()) ::unlink(std::exchange(socket_path_, {}).c_str());
    io_.stop();
    thread_ = {};
    context_.dispatcher.reset();
    context_.executor->close();
    for (Listener* listener : {&control_, &tcp_}) {
      listener->acceptor.reset();
      for (const auto& session : listener->served) session->close();
    }
  }

  // A listener that began in clear or with TLS stays so until a restart.
  void use_tls(TlsContext context) {
    context_.executor->post([this, fresh = std::move(context)] {
      if (tls_ && fresh) tls_ = fresh;
    });
  }

  ServerStats stats() const {
    return {connections_, refused_, context_.requests, context_.unauthorized, context_.throttled};
  }

 private:
  static constexpr std::size_t kMaxControlConnections = 256;
  static constexpr std::size_t kMaxRefusals = 64;  // being told so at one time

  struct Listener {
    std::optional<Acceptor> acceptor;
    Sessions served;
    Sessions refused;
  };

  void open(Listener& listener, const Fd& socket, int family) {
    listener.acceptor.emplace(io_, StreamProtocol{family, 0},
                              ::fcntl(socket.get(), F_DUPFD_CLOEXEC, 0));
    asio::co_spawn(io_, accept(listener), asio::detached);
  }

  Task<> accept(Listener& listener) {
    asio::steady_timer pause{io_};
    while (true) {
      IoError error;
      StreamProtocol::socket socket{io_};
      co_await listener.acceptor->async_accept(socket, noting(error));
      if (error) {  // such as no descriptor left: trying again at once would spin
        pause.expires_after(100ms);
        co_await pause.async_wait(noting(error));
      } else if (const auto peer = peer_of(socket.native_handle())) {
        start_session(listener, std::move(socket), *peer);
      }
    }
  }

  void start_session(Listener& listener, StreamProtocol::socket socket, const Peer& peer) {
    const bool is_tcp = &listener == &tcp_;
    const std::size_t cap =
        is_tcp ? context_.config()->settings().api.max_connections : kMaxControlConnections;
    const bool unwanted = listener.served.size() >= cap && !evict_for(listener.served, peer);
    if (unwanted) ++refused_;
    if (unwanted && listener.refused.size() >= kMaxRefusals) {
      listener.refused.front()->close();
      listener.refused.pop_front();
    }
    Sessions& sessions = unwanted ? listener.refused : listener.served;
    const auto session = std::make_shared<Session>(context_, std::move(socket), peer);
    sessions.push_back(session);
    ++connections_;
    asio::co_spawn(io_, session->run(is_tcp ? tls_ : nullptr, unwanted),
                   [this, session, &sessions](const std::exception_ptr& error) {
                     if (error) log::error("api: a connection ended on an exception");
                     session->close();
                     sessions.remove(session);
                     --connections_;
                   });
  }

  // One timer for all costs a request nothing, where one for each would cost it a system call.
  Task<> keep_deadlines() {
    asio::steady_timer timer{io_};
    while (true) {
      timer.expires_after(250ms);
      co_await timer.async_wait(asio::use_awaitable);
      const Instant now = Clock::now();
      for (const Sessions* sessions :
           {&control_.served, &control_.refused, &tcp_.served, &tcp_.refused}) {
        for (const auto& session : *sessions) session->tick(now);
      }
    }
  }

  asio::io_context io_{1};
  ServerContext context_;
  Listener control_;
  Listener tcp_;
  TlsContext tls_;
  std::filesystem::path socket_path_;
  std::atomic<std::uint64_t> connections_ = 0;
  std::atomic<std::uint64_t> refused_ = 0;
  std::jthread thread_;
};

Server::Server(const Router& router, const ConfigSource& config, ServerInfo origin)
    : impl_(std::make_unique<Impl>(router, config, origin)) {}
// NOLINTNEXTLINE(bugprone-exception-escape): a thread that cannot be joined must end the program
Server::~Server() { stop(); }

Result<> Server::start() { return impl_->start(); }
void Server::stop() { impl_->stop(); }
void Server::use_tls(TlsContext context) { impl_->use_tls(std::move(context)); }
ServerStats Server::stats() const { return impl_->stats(); }

}  // namespace sipsieve::http
