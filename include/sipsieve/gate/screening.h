// What the daemon and the XDP program both work out about a packet at the gate. It is C, and has
// no loops over memory, so that the kernel's verifier takes it.
#pragma once

#include <linux/types.h>

#define GATE_INLINE static inline __attribute__((always_inline))

// Lots
//
// In a flood, each endpoint draws a lot, and the gate drops those above a threshold outright.
// nftables, XDP and the daemon draw the same lots, so the daemon knows what it need not read.

#define GATE_LOTS 65536U

GATE_INLINE __u32 gate_rotate(__u32 word, int bits) { return word << bits | word >> (32 - bits); }

GATE_INLINE __u32 gate_little_endian(__u32 word) {
  return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? word : __builtin_bswap32(word);
}

GATE_INLINE void gate_mix(__u32* first, __u32 second, __u32* third, int bits) {
  *first = (*first - *third) ^ gate_rotate(*third, bits);
  *third += second;
}

GATE_INLINE void gate_finish(__u32* into, __u32 from, int bits) {
  *into = (*into ^ from) - gate_rotate(from, bits);
}

// The value of `jhash saddr . th sport mod GATE_LOTS`, which is Bob Jenkins's lookup3. The four
// words of `address` and `port` are in network order, and IPv4 is the last word.
GATE_INLINE __u32 gate_lot(const __u32* address, int is_v4, __u16 port, __u32 seed) {
  __u32 a = 0xdeadbeefU + (is_v4 ? 8U : 20U) + seed;
  __u32 b = a;
  __u32 c = a;
  if (!is_v4) {
    a += address[0];
    b += address[1];
    c += address[2];
    gate_mix(&a, b, &c, 4);
    gate_mix(&b, c, &a, 6);
    gate_mix(&c, a, &b, 8);
    gate_mix(&a, b, &c, 16);
    gate_mix(&b, c, &a, 19);
    gate_mix(&c, a, &b, 4);
  }
  __u32 padded_port = 0;
  __builtin_memcpy(&padded_port, &port, sizeof port);
  a += gate_little_endian(address[3]);
  b += gate_little_endian(padded_port);
  gate_finish(&c, b, 14);
  gate_finish(&a, c, 11);
  gate_finish(&b, a, 25);
  gate_finish(&c, b, 16);
  gate_finish(&a, c, 4);
  gate_finish(&b, a, 14);
  gate_finish(&c, b, 24);
  return c >> 16;
}

// Counters

#define GATE_REGISTRATIONS 1U
#define GATE_INVITES 2U
#define GATE_TOTAL_PACKETS 4U
#define GATE_SHORTEST_REQUEST 32U  // with the UDP header

// The counters that a datagram meets, by its first eight bytes as a big-endian number.
GATE_INLINE __u32 gate_counters(__u64 start, __u32 udp_length) {
  const __u32 capitals = (__u32)(start >> 32) & 0xdfdfdfdfU;
  const __u32 first = (__u32)(start >> 56);
  if (udp_length < 16) return GATE_TOTAL_PACKETS;
  if (capitals == 0x52454749U) return GATE_REGISTRATIONS | GATE_TOTAL_PACKETS;
  if (capitals == 0x494e5649U) return GATE_INVITES | GATE_TOTAL_PACKETS;
  const int is_stun = first < 2 && (__u32)start == 0x2112a442U;
  if (first > ' ' || udp_length < GATE_SHORTEST_REQUEST || is_stun) return GATE_TOTAL_PACKETS;
  return GATE_REGISTRATIONS | GATE_INVITES | GATE_TOTAL_PACKETS;
}

// Retransmissions
//
// A slot is 20 bits of a packet's fingerprint, 10 of the time that it last came, and 2 that count
// how often it came on schedule. A packet takes the oldest slot of its bucket.

#define GATE_PACKET_BUCKETS (1U << 18)
#define GATE_TICK_BITS 24  // about 17 ms
#define GATE_TICKS(ms) ((ms) * 1000000ULL >> GATE_TICK_BITS)

// In each tenth of a second, so many that came twice may enter the lane, and as many that came more
// often. A flood that sends everything twice then still leaves room for real phones.
#define GATE_ADMISSIONS 50U
// After so many full tenths in a row, coming twice is a flood's habit, and admits nobody. Else a
// flood that reuses its sources would fill the lane.
#define GATE_FULL_TURNS 3U

GATE_INLINE __u64 gate_stir(__u64 state, __u64 word) {
  state = (state ^ word) * 0x9e3779b97f4a7c15ULL;
  return state ^ state >> 29;
}

struct gate_packet_bucket {
  __u32 slots[4];
};

// SIP sends again after 0.5, 1, 2 and 4 s, and TCP after 1, 2 and 4 s.
GATE_INLINE int gate_is_on_schedule(__u32 ticks) {
  return (ticks >= GATE_TICKS(370) && ticks <= GATE_TICKS(750)) ||
         (ticks >= GATE_TICKS(870) && ticks <= GATE_TICKS(1250)) ||
         (ticks >= GATE_TICKS(1850) && ticks <= GATE_TICKS(2300)) ||
         (ticks >= GATE_TICKS(3800) && ticks <= GATE_TICKS(4400));
}

GATE_INLINE __u32 gate_age(__u32 slot, __u32 tick) {
  return slot == 0 ? 1024 : (tick - (slot >> 2)) & 1023;
}

// Returns how many times in a row the packet has now come on schedule, up to 3.
GATE_INLINE __u32 gate_note_packet(struct gate_packet_bucket* bucket, __u64 fingerprint,
                                   __u64 nanoseconds) {
  const __u32 tag = (__u32)(fingerprint >> 44);
  const __u32 tick = (__u32)(nanoseconds >> GATE_TICK_BITS) & 1023;
  int chosen = 0;
  __u32 oldest = 0;
  __u32 repeats = 0;
  _Pragma("GCC unroll 4") for (int i = 0; i < 4; ++i) {
    const __u32 slot = bucket->slots[i];
    const __u32 age = gate_age(slot, tick);
    if (slot >> 12 == tag) {
      if (age <= 1) return 0;  // the same packet, on a second interface
      if (gate_is_on_schedule(age)) repeats = (slot & 3) == 3 ? 3 : (slot & 3) + 1;
      chosen = i;
      break;
    }
    if (age > oldest) {
      oldest = age;
      chosen = i;
    }
  }
  // Without CAP_PERFMON the verifier refuses a store at a computed place, so each slot is written.
  volatile __u32* slots = bucket->slots;
  _Pragma("GCC unroll 4") for (int i = 0; i < 4; ++i) {
    const __u32 slot = slots[i];
    slots[i] = i == chosen ? tag << 12 | tick << 2 | repeats : slot;
  }
  return repeats;
}

// Busy senders
//
// A slot is 16 bits of an address's hash, 8 of the second and 8 of a count, which halves each
// second. Other addresses count it down, so only one that outweighs them can hold a slot.

#define GATE_SENDER_SLOTS (1U << 16)
#define GATE_BUSY 8U

// Returns the sender's count.
GATE_INLINE __u32 gate_note_sender(__u32* slot, __u64 hash, __u64 nanoseconds) {
  const __u32 second = (__u32)(nanoseconds >> 30) & 255;
  const __u32 age = (second - (*slot >> 8)) & 255;
  const __u32 own_tag = (__u32)(hash >> 48);
  __u32 count = age < 8 ? (*slot & 255) >> age : 0;
  const __u32 tag = count == 0 ? own_tag : *slot >> 16;
  if (tag != own_tag) {
    --count;
  } else if (count < 255) {
    ++count;
  }
  *slot = tag << 16 | second << 8 | count;
  return tag == own_tag ? count : 0;
}
