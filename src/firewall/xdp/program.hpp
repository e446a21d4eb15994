#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "sipsieve/base/fd.hpp"
#include "sipsieve/base/result.hpp"
#include "sipsieve/config/settings.hpp"

struct bpf_object;

namespace sipsieve::firewall {

// One of the program's maps. maps.h has the types of its keys and values.
class BpfMap {
 public:
  explicit BpfMap(int fd) : fd_(fd) {}

  bool find(const auto& key, auto& value) const { return find_bytes(&key, &value); }
  bool put(const auto& key, const auto& value) const { return put_bytes(&key, &value, true); }
  // Leaves alone what is there.
  bool add(const auto& key, const auto& value) const { return put_bytes(&key, &value, false); }
  // True if the key is not there afterwards.
  bool erase(const auto& key) const { return erase_bytes(&key); }
  bool pop(auto& value) const { return pop_bytes(&value); }

  template <typename Value>
  std::vector<Value> of_each_cpu(std::uint32_t index) const {
    std::vector<Value> values(possible_cpus());
    find_bytes(&index, values.data());
    return values;
  }

 private:
  static std::size_t possible_cpus();
  bool find_bytes(const void* key, void* value) const;
  bool put_bytes(const void* key, const void* value, bool replace) const;
  bool erase_bytes(const void* key) const;
  bool pop_bytes(void* value) const;

  int fd_;
};

// The program on one interface. It comes off when this goes, or the process does.
struct XdpLink {
  Fd fd;
  bool native = false;  // in the driver, and not in the kernel's generic hook

  // False once its interface has gone, even if another has the name.
  bool is_on(const std::string& interface) const;
};

// filter.bpf.c, loaded into the kernel.
class XdpProgram {
 public:
  static Result<XdpProgram> load(const config::Caps& caps);

  BpfMap map(const char* name) const;
  Result<XdpLink> attach(const std::string& interface) const;

 private:
  struct Close {
    void operator()(bpf_object* object) const;
  };

  std::unique_ptr<bpf_object, Close> object_;
};

}  // namespace sipsieve::firewall
