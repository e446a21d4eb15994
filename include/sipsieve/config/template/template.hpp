#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "sipsieve/base/result.hpp"

namespace sipsieve::config {

enum class Variable : std::uint8_t {
  remote_addr,
  remote_port,
  transport,  // udp, tcp, tls, ws or wss
  verified,   // "true" or "false"
  method,     // in capitals
  uri,        // the Request-URI as it was sent
  uri_scheme,
  uri_user,  // unescaped; the number of a tel: URI
  uri_host,  // in normal form; a template's `host` is this too
  uri_port,
  realm,  // these four: of the device that the request is charged to
  user,
  device,   // user@realm
  account,  // the id, or the realm where it has no document
};

// One request as templates see it. What it lacks is empty. A result need only stay valid until the
// next call.
class RequestView {
 public:
  virtual ~RequestView() = default;
  virtual std::string_view value(Variable variable) const = 0;
  // The first header of this name, which is in lower case and is never a compact form.
  virtual std::string_view header(std::string_view name) const = 0;
};

// Room to evaluate in. Keep one for each thread: once it has grown, nothing is allocated.
struct Scratch {
  std::string text;
  std::string left;
  std::string argument;
  std::string value;
  std::string spare;
};

// Text with Liquid's {{ variable | filter: argument }} in it, compiled.
class Template {
 public:
  static Result<Template> compile(std::string_view source);
  Template();  // renders nothing

  // Valid until `scratch` is used again.
  std::string_view render(const RequestView& request, Scratch& scratch) const;

  const std::string& source() const;
  bool is_constant() const;
  bool uses(Variable variable) const;
  // It reads what a sender may write as it likes: anything but the first four variables.
  bool is_forgeable() const;

 private:
  struct Program;
  std::shared_ptr<const Program> program_;
};

}  // namespace sipsieve::config
