// The keys and values that the XDP program shares with the daemon. An address is four words in
// network order, with IPv4 as ::ffff:a.b.c.d. Times are nanoseconds of the monotonic clock.
#pragma once

#include <linux/types.h>

#include "sipsieve/gate/screening.h"

#define XDP_SHAPES 8
#define XDP_LISTS 256
#define XDP_SPARED_BITS (1U << 18)
#define XDP_UDP 1U
#define XDP_TCP 2U

struct xdp_address {
  __u32 words[4];
};

GATE_INLINE __u64 xdp_hash_of(const struct xdp_address* address, __u64 secret) {
  const __u64 high = (__u64)address->words[0] << 32 | address->words[1];
  const __u64 low = (__u64)address->words[2] << 32 | address->words[3];
  return gate_stir(gate_stir(gate_stir(secret, high), low), secret);
}

// One kind of automatic block: what of a packet makes its key.
struct xdp_shape {
  struct xdp_address mask;
  __u32 method_mask;
  __u16 port_mask;
  __u8 transport_mask;
  __u8 bits;  // 0 ends the list
};

struct xdp_shapes {
  struct xdp_shape each[XDP_SHAPES];
};

struct xdp_settings {
  __u64 gate_until;
  __u64 secret;
  __u32 seed;
  __u32 lots[2][3];  // that may pass: of SYNs and of datagrams, for each counter
  __u32 has_manual;
  __u32 has_lists;
  struct xdp_address sender_mask;  // of IPv6
};

struct xdp_prefix {
  __u32 length;  // 32 for `is_v4`, and the prefix's bits
  __u32 is_v4;
  struct xdp_address address;
};

struct xdp_block_key {
  struct xdp_address address;
  __u32 method;  // its first four bytes
  __u16 port;
  __u8 transport;
  __u8 bits;
};

struct xdp_block {
  __u64 until;
  __u64 floods_until;  // so long, the daemon does without the sender's packets
  __u64 packets;
};

struct xdp_drops {
  __u64 by_blocks;
  __u64 by_manual_blocks;
  __u64 by_lists;
};
