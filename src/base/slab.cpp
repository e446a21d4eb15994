#include "sipsieve/base/slab.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

namespace sipsieve {

Pages::Pages(std::size_t bytes, Fill fill) {
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  constexpr std::size_t kSmallFront = std::size_t{256} << 10;
  const std::size_t front = fill == Fill::from_the_front ? kSmallFront : 0;
  std::size_t space = bytes + kHugePage + front;
  start_ = ::mmap(nullptr, space, PROT_READ | PROT_WRITE,
                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (start_ == MAP_FAILED) {
    throw std::system_error(errno, std::generic_category(), "cannot reserve memory: lower [caps]");
  }
  mapping_ = {start_, Unmap{space}};
  // Records are read in random order, so with small pages nearly each read would miss the TLB.
  void* huge = as<char>() + front;
  space -= front;
  std::align(kHugePage, bytes, huge, space);
  start_ = static_cast<char*>(huge) - front;
  ::madvise(start_, front, MADV_NOHUGEPAGE);
  ::madvise(huge, bytes, MADV_HUGEPAGE);
}

void Pages::populate(std::size_t bytes) const { ::madvise(start_, bytes, MADV_POPULATE_WRITE); }

void Pages::Unmap::operator()(void* mapping) const { ::munmap(mapping, bytes); }

}  // namespace sipsieve
