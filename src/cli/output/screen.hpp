#pragma once

#include <termios.h>

#include <csignal>
#include <cstddef>
#include <optional>
#include <ostream>
#include <string_view>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/time.hpp"

namespace sipsieve::cli {

// Takes the whole terminal, and gives it back as it was: also on a signal and while suspended.
class LiveScreen {
 public:
  explicit LiveScreen(std::ostream& out);
  ~LiveScreen();
  LiveScreen(const LiveScreen&) = delete;
  LiveScreen& operator=(const LiveScreen&) = delete;

  static std::size_t rows();
  // What does not fit is cut off.
  void draw(std::string_view lines);
  // Returns early on a key or a resize. False once the user wants to leave.
  bool wait(Duration span);

 private:
  void enter();
  void leave();
  bool take_signal();
  bool take_key();

  std::ostream& out_;
  sigset_t old_mask_{};
  Fd signals_;
  std::optional<termios> keyboard_;  // as it was; absent where there is none
};

}  // namespace sipsieve::cli
