#pragma once

#include <initializer_list>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/time.hpp"

namespace sipsieve {

// A flag that poll() can wait for. No call waits.
class Wakeup {
 public:
  Wakeup();

  int fd() const { return fd_.get(); }
  void raise() const;
  // Returns whether it was raised.
  bool clear() const;

 private:
  Fd fd_;
};

// Waits for up to four descriptors. Bit N of the result is set when the Nth is readable.
unsigned wait_readable(std::initializer_list<int> fds, Duration timeout);

// Names the calling thread, for top and for debuggers.
void name_thread(const char* name);

}  // namespace sipsieve
