#include "sipsieve/net/tls.hpp"

#include "sipsieve/net/bytes.hpp"

namespace sipsieve::net {
namespace {

constexpr unsigned kFirstRecordType = 20;
constexpr unsigned kLastRecordType = 24;
constexpr unsigned kLongestRecord = 16384 + 2048;

bool is_record_header(std::string_view header) {
  return read8(header, 0) >= kFirstRecordType && read8(header, 0) <= kLastRecordType &&
         read8(header, 1) == 3 && read8(header, 2) <= 4 && read16(header, 3) <= kLongestRecord;
}

}  // namespace

void TlsFramer::read(std::string_view bytes, Framed& out) {
  while (bytes.size() > left_) {
    bytes.remove_prefix(left_);
    left_ = 0;
    const std::size_t copied = bytes.copy(&header_[header_size_], header_.size() - header_size_);
    bytes.remove_prefix(copied);
    header_size_ += copied;
    if (header_size_ < header_.size()) return;
    header_size_ = 0;
    const std::string_view header{header_.data(), header_.size()};
    if (!is_record_header(header)) {
      out.junk();
      return;
    }
    left_ = read16(header, 3);
    out.opaque();
  }
  left_ -= bytes.size();
}

}  // namespace sipsieve::net
