#include "firewall/xdp/program.hpp"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
// The kernel's headers must follow the C library's.
#include <linux/if_link.h>

#include <algorithm>
#include <cerrno>
#include <initializer_list>
#include <system_error>

namespace sipsieve::firewall {
namespace {

constexpr std::initializer_list<std::uint8_t> kXdpObject{
#include "filter.bpf.inc"
};

// A trie takes no memory for the entries that it lacks.
constexpr std::uint32_t kMostPrefixes = 1 << 24;

std::string describe_errno(int code) { return std::generic_category().message(code); }

Result<> check_ethernet(const std::string& interface) {
  const Fd socket{::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  ifreq request{};
  interface.copy(request.ifr_name, IFNAMSIZ - 1);
  if (::ioctl(socket.get(), SIOCGIFHWADDR, &request) != 0) {
    return failure("{}", errno == ENODEV ? "there is no such interface" : describe_errno(errno));
  }
  const auto type = request.ifr_hwaddr.sa_family;
  if (type != ARPHRD_ETHER && type != ARPHRD_LOOPBACK) return failure("it is not Ethernet");
  return {};
}

}  // namespace

std::size_t BpfMap::possible_cpus() { return std::max(libbpf_num_possible_cpus(), 1); }

bool BpfMap::find_bytes(const void* key, void* value) const {
  return bpf_map_lookup_elem(fd_, key, value) == 0;
}

bool BpfMap::put_bytes(const void* key, const void* value, bool replace) const {
  return bpf_map_update_elem(fd_, key, value, replace ? BPF_ANY : BPF_NOEXIST) == 0 ||
         errno == EEXIST;
}

bool BpfMap::erase_bytes(const void* key) const {
  return bpf_map_delete_elem(fd_, key) == 0 || errno == ENOENT;
}

bool BpfMap::pop_bytes(void* value) const {
  return bpf_map_lookup_and_delete_elem(fd_, nullptr, value) == 0;
}

bool XdpLink::is_on(const std::string& interface) const {
  bpf_link_info info{};
  std::uint32_t size = sizeof info;
  return bpf_obj_get_info_by_fd(fd.get(), &info, &size) == 0 && info.xdp.ifindex != 0 &&
         info.xdp.ifindex == if_nametoindex(interface.c_str());
}

void XdpProgram::Close::operator()(bpf_object* object) const { bpf_object__close(object); }

Result<XdpProgram> XdpProgram::load(const config::Caps& caps) {
  libbpf_set_print(nullptr);
  XdpProgram program;
  program.object_.reset(bpf_object__open_mem(kXdpObject.begin(), kXdpObject.size(), nullptr));
  bpf_object* object = program.object_.get();
  if (object == nullptr) return failure("cannot read the program: {}", describe_errno(errno));
  const auto resize = [object](const char* name, std::size_t entries) {
    bpf_map__set_max_entries(bpf_object__find_map_by_name(object, name),
                             static_cast<std::uint32_t>(entries));
  };
  for (const char* trie : {"sbc", "trusted", "manual", "listed"}) resize(trie, kMostPrefixes);
  resize("spared", caps.verified + 2 * caps.senders);
  resize("blocks", 2 * caps.blocks);
  const int error = -bpf_object__load(object);
  if (error == EPERM) return failure("the daemon lacks CAP_BPF, or may not call bpf()");
  if (error != 0) {
    return failure("the kernel refused the program, which needs Linux 5.18 or later: {}",
                   describe_errno(error));
  }
  return program;
}

BpfMap XdpProgram::map(const char* name) const {
  return BpfMap{bpf_object__find_map_fd_by_name(object_.get(), name)};
}

Result<XdpLink> XdpProgram::attach(const std::string& interface) const {
  if (auto ethernet = check_ethernet(interface); !ethernet)
    return std::unexpected(ethernet.error());
  const int program = bpf_program__fd(bpf_object__next_program(object_.get(), nullptr));
  const auto index = static_cast<int>(if_nametoindex(interface.c_str()));
  int error = 0;
  for (const bool native : {true, false}) {
    const bpf_link_create_opts options{.sz = sizeof options,
                                       .flags = native ? XDP_FLAGS_DRV_MODE : XDP_FLAGS_SKB_MODE};
    const int link = bpf_link_create(program, index, BPF_XDP, &options);
    if (link >= 0) return XdpLink{Fd{link}, native};
    error = -link;
    if (error == EBUSY || error == EEXIST) return failure("another XDP program is on it");
  }
  return failure("{}", describe_errno(error));
}

}  // namespace sipsieve::firewall
