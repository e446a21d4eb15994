#include "capture/live/bpf.hpp"

#include <utility>

#include "sipsieve/net/ports.hpp"

namespace sipsieve::capture {

Bpf::Label Bpf::label() {
  places_.push_back(0);
  return Label{places_.size() - 1};
}

void Bpf::mark(Label label) { places_[std::to_underlying(label)] = code_.size(); }

void Bpf::emit(std::uint16_t code, std::uint32_t operand) {
  code_.push_back({code, 0, 0, operand});
}

void Bpf::jump(Label label) {
  uses_.push_back({code_.size(), label, nullptr});
  emit(BPF_JMP | BPF_JA);
}

void Bpf::jump_if(std::uint16_t test, std::uint32_t operand, Label label) {
  uses_.push_back({code_.size(), label, &sock_filter::jt});
  emit(BPF_JMP | test, operand);
}

void Bpf::jump_unless(std::uint16_t test, std::uint32_t operand, Label label) {
  uses_.push_back({code_.size(), label, &sock_filter::jf});
  emit(BPF_JMP | test, operand);
}

void Bpf::far_jump_if(std::uint16_t test, std::uint32_t operand, Label label) {
  emit(BPF_JMP | test, operand);
  code_.back().jf = 1;
  jump(label);
}

void Bpf::far_jump_if_among(const std::vector<std::uint16_t>& ports, Label label) {
  for (const auto [first, last] : net::port_ranges(ports)) {
    if (first == last) {
      far_jump_if(BPF_JEQ, first, label);
      continue;
    }
    const Label outside = this->label();
    jump_unless(BPF_JGE, first, outside);
    jump_if(BPF_JGE, last + 1U, outside);
    jump(label);
    mark(outside);
  }
}

std::vector<sock_filter> Bpf::finish() && {
  for (const Use& use : uses_) {
    const std::size_t distance = places_[std::to_underlying(use.label)] - use.at - 1;
    if (use.branch == nullptr) {
      code_[use.at].k = distance;
    } else {
      code_[use.at].*use.branch = distance;
    }
  }
  return std::move(code_);
}

}  // namespace sipsieve::capture
