#include "sipsieve/http/client.hpp"

#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <string>
#include <system_error>

#include "http/unix_socket.hpp"
#include "http/wire.hpp"
#include "sipsieve/base/text.hpp"

namespace sipsieve::http {
namespace {

std::unexpected<std::string> daemon_failure(const std::filesystem::path& socket, int error) {
  if (error == ENOENT || error == ECONNREFUSED) {
    return failure(
        "the daemon is not running (nothing listens on {}); start it with `systemctl start "
        "sipsieve` or `sipsieve run`",
        socket.string());
  }
  if (error == EACCES) {
    return failure("no permission to use {}; run this as root or in the socket's group",
                   socket.string());
  }
  if (error == EAGAIN) return failure("the daemon on {} did not answer in time", socket.string());
  return failure("cannot talk to the daemon on {}: {}", socket.string(),
                 std::generic_category().message(error));
}

// One request and its response.
class ClientCall {
 public:
  explicit ClientCall(const std::filesystem::path& socket) : socket_(socket) {}

  // Returns once the head of the response is there.
  Result<> open(std::string_view method, std::string_view target, std::string_view body,
                Duration timeout) {
    auto connected = connect_unix(socket_, timeout);
    if (!connected) return daemon_failure(socket_, connected.error());
    fd_ = std::move(*connected);
    // A refusal may cut the sending short, and is still there to be read.
    if (send(request_head(method, target, body.size()))) send(body);
    Result<> received;
    while (received && !reader_.has_head()) received = receive();
    return received;
  }

  Result<Response> finish() {
    while (!reader_.done()) {
      if (const auto received = receive(); !received) return std::unexpected(received.error());
    }
    Response response = reader_.head();
    response.body = reader_.take_body();
    return response;
  }

  Result<> receive() {
    std::array<char, 65536> chunk;
    const ssize_t size = ::recv(fd_.get(), chunk.data(), chunk.size(), 0);
    if (size < 0) return errno == EINTR ? Result<>{} : daemon_failure(socket_, errno);
    input_.append(chunk.data(), static_cast<std::size_t>(size));
    const Result<> parsed = size == 0 ? reader_.end_of_input() : reader_.read(input_);
    if (parsed) return {};
    return failure("no whole answer from the daemon on {}: {}", socket_.string(), parsed.error());
  }

  ResponseReader& reader() { return reader_; }

 private:
  bool send(std::string_view bytes) const {
    while (!bytes.empty()) {
      const ssize_t sent = ::send(fd_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
      if (sent < 0 && errno != EINTR) return false;
      if (sent > 0) bytes.remove_prefix(static_cast<std::size_t>(sent));
    }
    return true;
  }

  const std::filesystem::path& socket_;
  Fd fd_;
  std::string input_;
  ResponseReader reader_;
};

// Hands over the whole events at the front of `text`, and removes them. False: stop.
bool deliver_events(std::string& text, const Client::EventHandler& on_event) {
  const std::size_t last = text.rfind("\n\n");
  if (last == std::string::npos) return true;
  std::string_view event;
  std::string_view data;
  for (std::string_view rest{text.data(), last + 2}; !rest.empty();) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(line.size() + 1);
    if (line.starts_with("event:")) event = trim(line.substr(6));
    if (line.starts_with("data:")) data = trim(line.substr(5));
    if (!line.empty()) continue;
    if (!data.empty() && !on_event(event, data)) return false;
    event = data = {};
  }
  text.erase(0, last + 2);
  return true;
}

}  // namespace

Result<Response> Client::request(std::string_view method, std::string_view target,
                                 std::string_view body) const {
  ClientCall call{socket_};
  if (const auto opened = call.open(method, target, body, timeout_); !opened) {
    return std::unexpected(opened.error());
  }
  return call.finish();
}

Result<Response> Client::follow(std::string_view target, const EventHandler& on_event,
                                const std::function<void()>& on_open) const {
  ClientCall call{socket_};
  if (const auto opened = call.open("GET", target, {}, timeout_); !opened) {
    return std::unexpected(opened.error());
  }
  if (call.reader().head().status != 200) return call.finish();
  if (on_open) on_open();
  std::string text = call.reader().take_body();
  while (deliver_events(text, on_event) && !call.reader().done()) {
    if (const auto received = call.receive(); !received) return std::unexpected(received.error());
    text += call.reader().take_body();
  }
  return call.reader().head();
}

}  // namespace sipsieve::http
