#include "sipsieve/capture/ports/listeners.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <fstream>
#include <map>
#include <optional>
#include <sstream>

namespace sipsieve::capture {
namespace {

namespace fs = std::filesystem;

constexpr auto kSipServers =
    std::to_array<std::string_view>({"asterisk", "drachtio", "flexisip", "freeswitch", "kamailio",
                                     "opensips", "repro", "sems", "yate"});

// A process may end at any moment, and is then a folder with no more entries.
template <typename Visit>
void for_each_entry(const fs::path& folder, Visit visit) {
  std::error_code error;
  for (fs::directory_iterator entry{folder, error}; !error && entry != fs::directory_iterator{};
       entry.increment(error)) {
    visit(entry->path());
  }
}

// By the target of a descriptor's link, such as "socket:[1234]".
std::map<std::string, std::string> sip_server_sockets(const fs::path& proc) {
  std::map<std::string, std::string> programs;
  for_each_entry(proc, [&](const fs::path& process) {
    std::string name;
    std::getline(std::ifstream{process / "comm"}, name);
    if (std::ranges::count(kSipServers, name) == 0) return;
    for_each_entry(process / "fd", [&](const fs::path& descriptor) {
      std::error_code ignored;
      programs[fs::read_symlink(descriptor, ignored).native()] = name;
    });
  });
  return programs;
}

// "0100007F:13C4": the address in words of this machine's byte order, and the port.
std::optional<net::Endpoint> parse_proc_endpoint(std::string_view text, net::Transport transport) {
  const std::size_t digits = text.find(':');
  if (digits != 8 && digits != 32) return std::nullopt;
  std::array<std::uint32_t, 4> words{};
  for (std::size_t at = 0; at < digits; at += 8) {
    std::from_chars(text.begin() + at, text.begin() + at + 8, words.at(at / 8), 16);
  }
  net::Endpoint endpoint{digits == 8 ? net::Address::from_v4_bytes(words.data())
                                     : net::Address::from_v6_bytes(words.data()),
                         0, transport};
  std::from_chars(text.begin() + digits + 1, text.end(), endpoint.port, 16);
  return endpoint;
}

}  // namespace

std::vector<ListeningSocket> listening_sockets(const fs::path& proc) {
  enum Column : std::uint8_t { kLocal = 1, kState = 3, kInode = 9 };
  const auto programs = sip_server_sockets(proc);
  std::vector<ListeningSocket> sockets;
  for (const std::string_view name : {"udp", "udp6", "tcp", "tcp6"}) {
    const bool tcp = name.starts_with("tcp");
    std::ifstream table{proc / "net" / name};
    std::string line;
    for (std::getline(table, line); std::getline(table, line);) {
      std::array<std::string, kInode + 1> columns;
      std::istringstream words{line};
      for (std::string& column : columns) words >> column;
      // The kernel lists listeners first, and the connections after them may be very many.
      if (tcp && columns[kState] != "0A") break;
      const auto endpoint =
          parse_proc_endpoint(columns[kLocal], tcp ? net::Transport::tcp : net::Transport::udp);
      if (!endpoint || (!tcp && columns[kState] != "07")) continue;
      const auto program = programs.find("socket:[" + columns[kInode] + "]");
      sockets.push_back({*endpoint, program == programs.end() ? "" : program->second});
    }
  }
  return sockets;
}

}  // namespace sipsieve::capture
