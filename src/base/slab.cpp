#include "sipsieve/base/slab.hpp"

#include <sys/mman.h>

#include <cerrno>
#include <system_error>

namespace sipsieve {

Pages::Pages(std::size_t bytes) {
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  std::size_t space = bytes + kHugePage;
  start_ = ::mmap(nullptr, space, PROT_READ | PROT_WRITE,
                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (start_ == MAP_FAILED) {
    throw std::system_error(errno, std::generic_category(), "cannot reserve memory: lower [caps]");
  }
  mapping_ = {static_cast<std::byte*>(start_), space};
  // Records are read in random order, so with small pages nearly each read would miss the TLB.
  std::align(kHugePage, bytes, start_, space);
  ::madvise(start_, bytes, MADV_HUGEPAGE);
}

Pages::~Pages() { ::munmap(mapping_.data(), mapping_.size()); }

}  // namespace sipsieve
