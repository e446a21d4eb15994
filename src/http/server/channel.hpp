#pragma once

#include <array>
#include <boost/asio/awaitable.hpp>
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>

#include "sipsieve/http/server/tls.hpp"

// Asio is slow to compile, so this is for server.cpp alone.
namespace sipsieve::http {

namespace asio = boost::asio;

template <typename T = void>
using Task = asio::awaitable<T>;
using StreamProtocol = asio::generic::stream_protocol;
using IoError = boost::system::error_code;

inline auto noting(IoError& error) { return asio::redirect_error(asio::use_awaitable, error); }

// The bytes of one connection, in clear or through TLS. Each operation tells whether it worked.
class Channel {
 public:
  explicit Channel(StreamProtocol::socket socket) : socket_(std::move(socket)) {}

  Task<bool> opens_with_tls() {
    constexpr char kHandshakeRecord = 0x16;
    IoError error;
    co_await socket_.async_receive(asio::buffer(chunk_, 1), StreamProtocol::socket::message_peek,
                                   noting(error));
    co_return !error && chunk_[0] == kHandshakeRecord;
  }

  Task<bool> start_tls(TlsContext context) {
    tls_.emplace(socket_, SSL_new(context.get()));
    IoError error;
    co_await tls_->async_handshake(asio::ssl::stream_base::server, noting(error));
    co_return !error;
  }

  // Appends to `input`.
  Task<bool> read(std::string& input) {
    IoError error;
    auto reading = tls_ ? tls_->async_read_some(asio::buffer(chunk_), noting(error))
                        : socket_.async_read_some(asio::buffer(chunk_), noting(error));
    const std::size_t size = co_await std::move(reading);
    input.append(chunk_.data(), size);
    co_return !error;
  }

  // Writes some of the front of `output`, and removes it from there.
  Task<bool> write(std::string_view& output) {
    IoError error;
    auto writing = tls_ ? tls_->async_write_some(asio::buffer(output), noting(error))
                        : socket_.async_write_some(asio::buffer(output), noting(error));
    const std::size_t size = co_await std::move(writing);
    output.remove_prefix(size);
    co_return !error;
  }

  // Closing with bytes unread sends a reset, which can destroy the response before it is read.
  Task<> shut_down() {
    IoError error;
    if (tls_) co_await tls_->async_shutdown(noting(error));
    std::ignore = socket_.shutdown(StreamProtocol::socket::shutdown_send, error);
    while (!error) co_await socket_.async_read_some(asio::buffer(chunk_), noting(error));
  }

  void interrupt() {
    IoError ignored;
    std::ignore = socket_.cancel(ignored);
  }

  void close() {
    IoError ignored;
    std::ignore = socket_.close(ignored);
  }

  bool is_open() const { return socket_.is_open(); }

 private:
  StreamProtocol::socket socket_;
  std::optional<asio::ssl::stream<StreamProtocol::socket&>> tls_;
  std::array<char, 16384> chunk_{};
};

}  // namespace sipsieve::http
