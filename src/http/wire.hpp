#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "sipsieve/base/result.hpp"
#include "sipsieve/http/http.hpp"

// HTTP/1.1 to and from bytes. This is all that knows Beast, and it does no I/O.
namespace sipsieve::http {

inline constexpr std::string_view kOutOfMemory = "the daemon has no memory left for this request";

struct WireFault {
  int status = 400;
  std::string why;
};

// Reads the requests of one connection, head first, so that a body can be refused unread.
class RequestReader {
 public:
  static constexpr std::size_t kMaxHead = std::size_t{16} << 10;

  RequestReader();
  ~RequestReader();

  void begin();
  // Takes what it can from the front of `input`, but stops once at the end of the head.
  std::optional<WireFault> read(std::string& input);

  bool started() const;
  bool has_head() const;
  bool done() const;
  bool keep_alive() const;
  bool expects_continue() const;

  // Sets method, path, query and headers.
  std::optional<WireFault> take_head(Request& request) const;
  // Call it between the head and the body.
  std::optional<WireFault> limit_body(std::size_t bytes);
  std::size_t body_size() const;  // as announced, or as far as its chunks have come
  std::string take_body();

 private:
  struct Parser;
  std::unique_ptr<Parser> parser_;
};

class ResponseReader {
 public:
  ResponseReader();
  ~ResponseReader();

  Result<> read(std::string& input);
  Result<> end_of_input();

  bool has_head() const;
  bool done() const;
  Response head() const;
  // What came since the last call.
  std::string take_body();

 private:
  struct Parser;
  std::unique_ptr<Parser> parser_;
};

// The status line and headers. A streamed response has no length, and ends with its connection.
std::string response_head(const Response& response, bool keep_alive);
std::string request_head(std::string_view method, std::string_view target, std::size_t body_size);

}  // namespace sipsieve::http
