#pragma once

#include <linux/filter.h>

#include <cstddef>
#include <cstdint>
#include <vector>

namespace sipsieve::capture {

// Assembles classic BPF with named places to jump to. Jumps go forward only.
class Bpf {
 public:
  enum class Label : std::size_t {};

  Label label();
  void mark(Label label);

  void emit(std::uint16_t code, std::uint32_t operand = 0);
  void jump(Label label);
  // `test` is BPF_JEQ, BPF_JGE or BPF_JSET. These reach over at most 255 instructions.
  void jump_if(std::uint16_t test, std::uint32_t operand, Label label);
  void jump_unless(std::uint16_t test, std::uint32_t operand, Label label);
  // This reaches anywhere.
  void far_jump_if(std::uint16_t test, std::uint32_t operand, Label label);
  // The same, if the accumulator holds one of `ports`. A range costs three instructions.
  void far_jump_if_among(const std::vector<std::uint16_t>& ports, Label label);

  std::vector<sock_filter> finish() &&;

 private:
  struct Use {
    std::size_t at;
    Label label;
    std::uint8_t sock_filter::* branch;  // null for an unconditional jump
  };

  std::vector<sock_filter> code_;
  std::vector<std::size_t> places_;  // by label
  std::vector<Use> uses_;
};

}  // namespace sipsieve::capture
