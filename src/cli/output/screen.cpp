#include "cli/output/screen.hpp"

#include <poll.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <string>

namespace sipsieve::cli {

LiveScreen::LiveScreen(std::ostream& out) : out_(out) {
  sigset_t taken;
  sigemptyset(&taken);
  for (const int each : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGWINCH}) {
    sigaddset(&taken, each);
  }
  signals_ = Fd{::signalfd(-1, &taken, SFD_CLOEXEC)};
  ::pthread_sigmask(SIG_BLOCK, signals_ ? &taken : nullptr, &old_mask_);
  if (termios mode{}; ::tcgetattr(STDIN_FILENO, &mode) == 0) keyboard_ = mode;
  enter();
}

LiveScreen::~LiveScreen() {
  leave();
  ::pthread_sigmask(SIG_SETMASK, &old_mask_, nullptr);
}

void LiveScreen::enter() {
  if (keyboard_) {
    termios keys = *keyboard_;
    keys.c_lflag &= ~static_cast<tcflag_t>(ICANON | ECHO);
    ::tcsetattr(STDIN_FILENO, TCSANOW, &keys);
  }
  out_ << "\x1b[?1049h\x1b[?25l\x1b[?7l" << std::flush;  // second screen, no cursor, no wrapping
}

void LiveScreen::leave() {
  out_ << "\x1b[?7h\x1b[?25h\x1b[?1049l" << std::flush;
  if (keyboard_) ::tcsetattr(STDIN_FILENO, TCSAFLUSH, &*keyboard_);
}

std::size_t LiveScreen::rows() {
  winsize size{};
  return ::ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row > 0 ? size.ws_row : 24;
}

void LiveScreen::draw(std::string_view lines) {
  std::string frame = "\x1b[H";
  const std::size_t height = rows();
  for (std::size_t row = 0; row < height; ++row) {
    const std::size_t end = std::min(lines.find('\n'), lines.size());
    frame.append(row > 0 ? "\n" : "").append("\x1b[K").append(lines.substr(0, end));
    lines.remove_prefix(std::min(end + 1, lines.size()));
  }
  out_ << frame << std::flush;
}

bool LiveScreen::wait(Duration span) {
  std::array<pollfd, 2> sources{
      {{signals_.get(), POLLIN, 0}, {keyboard_ ? STDIN_FILENO : -1, POLLIN, 0}}};
  ::poll(sources.data(), sources.size(), static_cast<int>(span / 1ms));
  if (sources[0].revents != 0) return take_signal();
  return sources[1].revents == 0 || take_key();
}

bool LiveScreen::take_signal() {
  signalfd_siginfo signal{};
  if (::read(signals_.get(), &signal, sizeof signal) != sizeof signal) return false;
  if (signal.ssi_signo != SIGTSTP) return signal.ssi_signo == SIGWINCH;
  leave();
  ::raise(SIGSTOP);
  enter();
  return true;
}

bool LiveScreen::take_key() {
  char key = 0;
  return ::read(STDIN_FILENO, &key, 1) == 1 && key != 'q' && key != 'Q' &&
         key != static_cast<char>(keyboard_->c_cc[VEOF]);
}

}  // namespace sipsieve::cli
