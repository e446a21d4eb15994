#include "sipsieve/base/slab.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

namespace sipsieve {

Pages::Pages(std::size_t bytes, Fill fill) {
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  std::size_t space = bytes + kHugePage;
  start_ = ::mmap(nullptr, space, PROT_READ | PROT_WRITE,
                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (start_ == MAP_FAILED) {
    throw std::system_error(errno, std::generic_category(), "cannot reserve memory: lower [caps]");
  }
  mapping_ = {start_, Unmap{space}};
  // Records are read in random order, so with small pages nearly each read would miss the TLB.
  std::align(kHugePage, bytes, start_, space);
  ::madvise(start_, bytes, MADV_HUGEPAGE);
  if (fill == Fill::from_the_front) ::madvise(start_, std::min(bytes, kHugePage), MADV_NOHUGEPAGE);
}

void Pages::Unmap::operator()(void* mapping) const { ::munmap(mapping, bytes); }

}  // namespace sipsieve
