// Drops, ahead of the capture and the network stack, what nftables would drop anyway. It passes
// whatever it is not sure of.
//
// The service has no CAP_PERFMON, so the verifier allows next to no arithmetic on pointers. Packets
// are read with bpf_xdp_load_bytes alone, and whatever is indexed is a map.

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
// libbpf's headers must follow the kernel's.
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "firewall/xdp/maps.h"
#include "sipsieve/gate/screening.h"

#define MAP(name, kind, Key, Value, entries, flags) \
  struct {                                          \
    __uint(type, BPF_MAP_TYPE_##kind);              \
    __uint(key_size, sizeof(Key));                  \
    __uint(value_size, sizeof(Value));              \
    __uint(max_entries, entries);                   \
    __uint(map_flags, flags);                       \
  } name SEC(".maps")

// The daemon empties a queue ten times a second, so its length rations what it hears.
#define QUEUE(name)                                 \
  struct {                                          \
    __uint(type, BPF_MAP_TYPE_QUEUE);               \
    __uint(value_size, sizeof(struct xdp_address)); \
    __uint(max_entries, GATE_ADMISSIONS);           \
  } name SEC(".maps")

struct ration {
  __u32 tick;
  __u32 used;
};

// What the capture may see of the packets that the gate is going to drop, in each tick.
enum ration_for { kBusySenders, kFlooders, kRations };
enum { kBusyPerTick = 16, kFlooderPerTick = 80, kFlooderCount = 64 };

// The daemon sets the sizes that are 1 here and are not arrays.
MAP(settings, ARRAY, __u32, struct xdp_settings, 1, 0);
MAP(shapes, ARRAY, __u32, struct xdp_shapes, 2, 0);  // of IPv6, and of IPv4
MAP(ports, ARRAY, __u32, __u8, 65536, 0);
MAP(sbc, LPM_TRIE, struct xdp_prefix, __u8, 1, BPF_F_NO_PREALLOC);
MAP(trusted, LPM_TRIE, struct xdp_prefix, __u8, 1, BPF_F_NO_PREALLOC);
MAP(manual, LPM_TRIE, struct xdp_prefix, struct xdp_block, 1, BPF_F_NO_PREALLOC);
MAP(listed, LPM_TRIE, struct xdp_prefix, __u8, 1, BPF_F_NO_PREALLOC);
MAP(spared, HASH, struct xdp_address, __u8, 1, BPF_F_NO_PREALLOC);
MAP(spared_bits, ARRAY, __u32, __u64, XDP_SPARED_BITS / 64, 0);
MAP(blocks, HASH, struct xdp_block_key, struct xdp_block, 1, BPF_F_NO_PREALLOC);
MAP(drops, PERCPU_ARRAY, __u32, struct xdp_drops, 1, 0);
MAP(gate_drops, PERCPU_ARRAY, __u32, __u64, 2 * 3, 0);  // as xdp_settings::lots
MAP(list_drops, PERCPU_ARRAY, __u32, __u64, XDP_LISTS, 0);
MAP(packets_seen, ARRAY, __u32, struct gate_packet_bucket, GATE_PACKET_BUCKETS, 0);
MAP(senders_seen, ARRAY, __u32, __u32, GATE_SENDER_SLOTS, 0);
MAP(rations, ARRAY, __u32, struct ration, kRations, 0);
QUEUE(sent_twice);
QUEUE(sent_thrice);

struct packet {
  struct xdp_prefix source;
  struct xdp_prefix destination;
  struct xdp_address sender;  // the source, or its IPv6 prefix
  union {
    struct {
      __u16 source_port;
      __u16 destination_port;
      __u16 udp_length;
      __u16 udp_checksum;
      __u32 method;
    };
    __u8 bytes[16];
    __u64 halves[2];
  } head;  // of UDP and its payload, or of TCP
  __u64 now;
  __u64 fingerprint;
  __u32 lost_at;  // the bit of a counter, or 0
  __u32 head_at;
  __u32 transport;
  __u32 index;
  struct xdp_block_key block_key;
};

// Not on the stack, where Linux 6.1 would refuse to let fields of under eight bytes be written.
MAP(in_hand, PERCPU_ARRAY, __u32, struct packet, 1, 0);

enum { kTcpFlagsAt = 13, kSyn = 0x02, kRst = 0x04, kAck = 0x10, kHashedWords = 16 };

// The key is not on the stack either: the verifier follows each write there with a barrier.
GATE_INLINE void* slot_of(struct packet* packet, void* array, __u32 index) {
  packet->index = index;
  return bpf_map_lookup_elem(array, &packet->index);
}

GATE_INLINE int read_ipv4(struct xdp_md* frame, __u32 at, struct packet* packet) {
  union {
    __u8 bytes[20];
    __u32 words[5];
  } ip;
  if (bpf_xdp_load_bytes(frame, at, &ip, sizeof ip) != 0) return 0;
  // Only nftables can drop the rest of a datagram along with its first fragment.
  const int is_fragment = (ip.words[1] & bpf_htonl(0x3fff)) != 0;
  if (ip.bytes[0] < 0x45 || ip.bytes[0] > 0x4f || is_fragment) return 0;
  packet->source.is_v4 = packet->destination.is_v4 = 1;
  packet->source.address.words[2] = packet->destination.address.words[2] = bpf_htonl(0xffff);
  packet->source.address.words[3] = ip.words[3];
  packet->destination.address.words[3] = ip.words[4];
  packet->transport = ip.bytes[9];
  packet->head_at = at + (ip.bytes[0] & 15) * 4;
  return 1;
}

GATE_INLINE int read_ipv6(struct xdp_md* frame, __u32 at, struct packet* packet) {
  struct {
    __u8 bytes[8];
    struct xdp_address source;
    struct xdp_address destination;
  } ip;
  if (bpf_xdp_load_bytes(frame, at, &ip, sizeof ip) != 0) return 0;
  if ((ip.source.words[0] | ip.source.words[1]) == 0) return 0;  // it may pose as IPv4
  packet->source.address = ip.source;
  packet->destination.address = ip.destination;
  packet->transport = ip.bytes[6];
  packet->head_at = at + sizeof ip;
  return 1;
}

GATE_INLINE int read_ip(struct xdp_md* frame, struct packet* packet) {
  __u16 types[5];  // with up to two VLAN tags between them
  if (bpf_xdp_load_bytes(frame, 2 * ETH_ALEN, types, sizeof types) != 0) return 0;
  __u16 type = types[0];
  __u32 at = ETH_HLEN;
#pragma unroll
  for (int tags = 1; tags <= 2; ++tags) {
    if (type != bpf_htons(ETH_P_8021Q) && type != bpf_htons(ETH_P_8021AD)) break;
    type = types[2 * tags];
    at += 4;
  }
  packet->source.length = packet->destination.length = 32 + 128;
  if (type == bpf_htons(ETH_P_IP)) return read_ipv4(frame, at, packet);
  return type == bpf_htons(ETH_P_IPV6) && read_ipv6(frame, at, packet);
}

// True for a datagram or a SYN to the SBC. nftables needs other segments to end a connection.
GATE_INLINE int read_packet(struct xdp_md* frame, struct packet* packet) {
  if (!read_ip(frame, packet)) return 0;
  const int is_udp = packet->transport == IPPROTO_UDP;
  if (!is_udp && packet->transport != IPPROTO_TCP) return 0;
  if (bpf_xdp_load_bytes(frame, packet->head_at, &packet->head, 16) != 0) {
    if (!is_udp || bpf_xdp_load_bytes(frame, packet->head_at, &packet->head, 8) != 0) return 0;
    packet->head.udp_length = 0;
  }
  const __u8* transports = slot_of(packet, &ports, bpf_ntohs(packet->head.destination_port));
  if (!transports || (*transports & (is_udp ? XDP_UDP : XDP_TCP)) == 0) return 0;
  if (!is_udp && (packet->head.bytes[kTcpFlagsAt] & (kSyn | kRst | kAck)) != kSyn) return 0;
  if (!is_udp || bpf_ntohs(packet->head.udp_length) < 16) packet->head.halves[1] = 0;
  return bpf_map_lookup_elem(&sbc, &packet->destination) != 0;
}

GATE_INLINE void mask_address(struct xdp_address* masked, const struct xdp_address* address,
                              const struct xdp_address* mask) {
#pragma unroll
  for (int i = 0; i < 4; ++i) masked->words[i] = address->words[i] & mask->words[i];
}

GATE_INLINE int is_blocked_by_hand(const struct packet* packet) {
  struct xdp_block* block = bpf_map_lookup_elem(&manual, &packet->source);
  if (!block || block->until <= packet->now) return 0;
  __sync_fetch_and_add(&block->packets, 1);
  return 1;
}

GATE_INLINE int is_listed(struct packet* packet) {
  const __u8* list = bpf_map_lookup_elem(&listed, &packet->source);
  if (!list) return 0;
  __u64* dropped = slot_of(packet, &list_drops, *list);
  if (dropped) ++*dropped;
  return 1;
}

GATE_INLINE int is_blocked(struct packet* packet, int is_spared) {
  const struct xdp_shapes* in_use = slot_of(packet, &shapes, packet->source.is_v4);
  if (!in_use) return 0;
#pragma unroll
  for (int i = 0; i < XDP_SHAPES; ++i) {
    const struct xdp_shape* shape = &in_use->each[i];
    if (shape->bits == 0) break;
    struct xdp_block_key* key = &packet->block_key;
    mask_address(&key->address, &packet->source.address, &shape->mask);
    key->method = packet->head.method & shape->method_mask;
    key->port = packet->head.source_port & shape->port_mask;
    key->transport = packet->transport & shape->transport_mask;
    key->bits = shape->bits;
    struct xdp_block* block = bpf_map_lookup_elem(&blocks, key);
    if (!block) continue;
    // A block of a spared address may not be meant for this one of its endpoints.
    const int floods = block->floods_until > packet->now && (key->port != 0 || !is_spared);
    if (!floods && (is_spared || block->until <= packet->now)) continue;
    __sync_fetch_and_add(&block->packets, 1);
    return 1;
  }
  return 0;
}

// The buckets of `spared` are too many for the cache, so a bit for each hash is asked first.
GATE_INLINE int is_spared_sender(struct packet* packet, __u64 sender_hash) {
  const __u32 bit = sender_hash % XDP_SPARED_BITS;
  const __u64* word = slot_of(packet, &spared_bits, bit / 64);
  return word && (*word >> bit % 64 & 1) != 0 && bpf_map_lookup_elem(&spared, &packet->sender);
}

GATE_INLINE __u64 fingerprint_of(struct xdp_md* frame, const struct packet* packet,
                                 __u64 sender_hash) {
  __u64 fingerprint = gate_stir(sender_hash, packet->head.halves[0]);
  __u64 text[kHashedWords];
  if (packet->transport == IPPROTO_UDP &&
      bpf_xdp_load_bytes(frame, packet->head_at + 16, text, sizeof text) == 0) {
#pragma unroll
    for (int i = 0; i < kHashedWords; ++i) fingerprint = gate_stir(fingerprint, text[i]);
  }
  return fingerprint;
}

// Both miss the cache. Read side by side, they make the packet wait only once.
GATE_INLINE void fetch_slots(struct packet* packet, __u64 sender_hash) {
  const volatile __u32* bucket =
      slot_of(packet, &packets_seen, packet->fingerprint % GATE_PACKET_BUCKETS);
  if (bucket) (void)*bucket;
  const volatile __u32* slot = slot_of(packet, &senders_seen, sender_hash % GATE_SENDER_SLOTS);
  if (slot) (void)*slot;
}

GATE_INLINE void look_for_retransmission(struct packet* packet) {
  const __u64 fingerprint = packet->fingerprint;
  struct gate_packet_bucket* bucket =
      slot_of(packet, &packets_seen, fingerprint % GATE_PACKET_BUCKETS);
  if (!bucket) return;
  const __u32 repeats = gate_note_packet(bucket, fingerprint, packet->now);
  if (repeats == 1) bpf_map_push_elem(&sent_twice, &packet->sender, 0);
  if (repeats > 1) bpf_map_push_elem(&sent_thrice, &packet->sender, 0);
}

GATE_INLINE int take_ration(struct packet* packet, enum ration_for use, __u32 per_tick) {
  struct ration* ration = slot_of(packet, &rations, use);
  if (!ration) return 0;
  const __u32 tick = packet->now >> GATE_TICK_BITS;
  if (ration->tick != tick) *ration = (struct ration){tick, 0};
  if (ration->used >= per_tick) return 0;
  ++ration->used;
  return 1;
}

// The daemon must see a sender to block it.
GATE_INLINE int is_worth_seeing(struct packet* packet, __u64 sender_hash) {
  __u32* slot = slot_of(packet, &senders_seen, sender_hash % GATE_SENDER_SLOTS);
  const __u32 count = slot ? gate_note_sender(slot, sender_hash, packet->now) : 0;
  if (count >= kFlooderCount) return take_ration(packet, kFlooders, kFlooderPerTick);
  return count >= GATE_BUSY && take_ration(packet, kBusySenders, kBusyPerTick);
}

// The bit of the counter at which the packet's lot loses, or 0.
GATE_INLINE __u32 losing_counter(const struct packet* packet, const struct xdp_settings* now) {
  // Only nftables knows in time whom the SBC has just asked.
  if (packet->head.method == bpf_htonl(0x5349502f)) return 0;  // SIP/
  const __u32 lot = gate_lot(packet->source.address.words, packet->source.is_v4,
                             packet->head.source_port, now->seed);
  if (packet->transport == IPPROTO_TCP) return lot >= now->lots[0][2] ? GATE_TOTAL_PACKETS : 0;
  const __u32 counters =
      gate_counters(bpf_be64_to_cpu(packet->head.halves[1]), bpf_ntohs(packet->head.udp_length));
#pragma unroll
  for (int i = 0; i < 3; ++i) {
    if ((counters >> i & 1) != 0 && lot >= now->lots[1][i]) return 1U << i;
  }
  return 0;
}

GATE_INLINE int drop(__u64* count) {
  ++*count;
  return XDP_DROP;
}

GATE_INLINE int drop_at_gate(struct packet* packet) {
  const __u32 lane = packet->transport == IPPROTO_UDP;
  __u64* count = slot_of(packet, &gate_drops, lane * 3 + (packet->lost_at >> 1));
  return count ? drop(count) : XDP_PASS;
}

SEC("xdp.frags")
int sipsieve(struct xdp_md* frame) {
  const __u64 only_entry = 0;
  struct packet* packet = bpf_map_lookup_elem(&in_hand, &only_entry);
  if (!packet) return XDP_PASS;
  *packet = (struct packet){};
  if (!read_packet(frame, packet)) return XDP_PASS;
  const struct xdp_settings* now = slot_of(packet, &settings, 0);
  struct xdp_drops* dropped = slot_of(packet, &drops, 0);
  if (!now || !dropped || bpf_map_lookup_elem(&trusted, &packet->source)) return XDP_PASS;
  packet->now = bpf_ktime_get_coarse_ns();
  if (now->has_manual && is_blocked_by_hand(packet)) return drop(&dropped->by_manual_blocks);

  packet->sender = packet->source.address;
  if (!packet->source.is_v4) mask_address(&packet->sender, &packet->sender, &now->sender_mask);
  const __u64 sender_hash = xdp_hash_of(&packet->sender, now->secret);
  if (now->gate_until > packet->now) packet->lost_at = losing_counter(packet, now);
  if (packet->lost_at != 0) {
    packet->fingerprint = fingerprint_of(frame, packet, sender_hash);
    fetch_slots(packet, sender_hash);
  }
  const int is_spared = is_spared_sender(packet, sender_hash);
  if (!is_spared && now->has_lists && is_listed(packet)) return drop(&dropped->by_lists);
  if (is_blocked(packet, is_spared)) return drop(&dropped->by_blocks);
  if (is_spared || packet->lost_at == 0) return XDP_PASS;

  look_for_retransmission(packet);
  return is_worth_seeing(packet, sender_hash) ? XDP_PASS : drop_at_gate(packet);
}

char kLicense[] SEC("license") = "GPL";
