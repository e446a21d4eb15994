#pragma once

#include <cstdint>
#include <string_view>

namespace sipsieve::capture {

// Takes a header of the PROXY protocol, version 1 or 2, off the start of a connection. The client's
// address in it is of no use: the kernel sees only the balancer's.
class ProxyHeaderReader {
 public:
  struct Step {
    bool found = false;         // a header ended in these bytes
    std::string_view withheld;  // earlier bytes that began like a header, and were none
    std::string_view rest;      // to be read after `withheld`
  };

  // The next byte is the first of the connection.
  void start() { stage_ = Stage::signature; }
  void give_up() { stage_ = Stage::done; }
  bool is_reading() const { return stage_ != Stage::done; }

  Step read(std::string_view bytes);

 private:
  enum class Stage : std::uint8_t { done, signature, line, fields, addresses };

  Step read_signature(std::string_view bytes);
  Step read_line(std::string_view bytes);
  Step read_fields(std::string_view bytes);
  Step read_addresses(std::string_view bytes);

  Stage stage_ = Stage::done;
  bool binary_ = false;
  std::uint8_t taken_ = 0;  // in this stage
  std::uint16_t left_ = 0;  // of the addresses and extensions
};

}  // namespace sipsieve::capture
