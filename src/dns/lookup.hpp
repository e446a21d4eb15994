#pragma once

#include <poll.h>

#include <list>
#include <span>
#include <string>
#include <vector>

#include "sipsieve/dns/answer.hpp"

struct ares_channeldata;

namespace sipsieve::dns {

// All the questions about one host name. No call waits. Each has its own c-ares channel, so it
// follows the latest /etc/resolv.conf.
class HostLookup {
 public:
  // Without `servers`, it asks those of /etc/resolv.conf.
  HostLookup(const std::string& name, std::span<const net::Endpoint> servers);
  HostLookup(const HostLookup&) = delete;
  ~HostLookup();

  // Adds the sockets that it waits for.
  void list_sockets(std::vector<pollfd>& sockets) const;
  // Reads what has come, and asks again where a server took too long.
  void advance();

  bool done() const { return open_ == 0; }
  const HostAnswer& answer() const { return answer_; }

 private:
  struct Question {
    HostLookup* lookup;
    std::size_t service;
    int type;
  };

  int open_channel(std::span<const net::Endpoint> servers);
  bool read_hosts_file(const std::string& name, std::size_t service);
  void ask(const std::string& name, std::size_t service, int type);
  void ask_addresses(const std::string& name, std::size_t service);
  void take(const Question& question, int status, std::span<const unsigned char> reply);
  void fail(const Question& question, const std::string& why);
  void add(std::size_t service, net::Address address);

  ares_channeldata* channel_ = nullptr;
  std::list<Question> questions_;
  std::size_t open_ = 0;
  HostAnswer answer_;
};

}  // namespace sipsieve::dns
