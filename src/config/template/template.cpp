#include "sipsieve/config/template/template.hpp"

#include <utility>

#include "config/template/template_syntax.hpp"

namespace sipsieve::config {
namespace {

// No header is longer, and it keeps a chain of filters from doubling a value without end.
constexpr std::size_t kLongestValue = 65'536;

constexpr std::uint32_t variable_bit(Variable variable) {
  return 1U << std::to_underlying(variable);
}

constexpr std::uint32_t kHeaderBit = 1U << 31;
constexpr std::uint32_t kFromThePacket =
    variable_bit(Variable::remote_addr) | variable_bit(Variable::remote_port) |
    variable_bit(Variable::transport) | variable_bit(Variable::verified);

std::uint32_t operand_bit(const Operand& operand) {
  if (operand.kind == Operand::Kind::literal) return 0;
  return operand.kind == Operand::Kind::header ? kHeaderBit : variable_bit(operand.variable);
}

std::string_view value_of(const Operand& operand, const RequestView& request) {
  if (operand.kind == Operand::Kind::literal) return operand.text;
  if (operand.kind == Operand::Kind::header) return request.header(operand.text);
  return request.value(operand.variable);
}

std::string_view evaluate(const TemplatePiece& piece, const RequestView& request,
                          Scratch& scratch) {
  if (piece.calls.empty()) return value_of(piece.operand, request);
  scratch.value = value_of(piece.operand, request);
  for (const auto& [filter, arguments] : piece.calls) {
    FilterInput input{std::string_view{scratch.value}.substr(0, kLongestValue), {}, {}};
    if (!arguments.empty()) input.first = scratch.argument = value_of(arguments[0], request);
    if (arguments.size() > 1) input.second = value_of(arguments[1], request);
    scratch.spare.clear();
    filter->apply(input, scratch.spare);
    scratch.value = scratch.spare;
  }
  return scratch.value;
}

}  // namespace

struct Template::Program {
  std::string source;
  std::vector<TemplatePiece> pieces;
  std::uint32_t reads = 0;
};

Template::Template() : program_(std::make_shared<const Program>()) {}

Result<Template> Template::compile(std::string_view source) {
  auto pieces = parse_template(source);
  if (!pieces) return std::unexpected(pieces.error());
  Program program{std::string{source}, std::move(*pieces)};
  for (const TemplatePiece& piece : program.pieces) {
    program.reads |= operand_bit(piece.operand);
    for (const FilterCall& call : piece.calls) {
      for (const Operand& argument : call.arguments) program.reads |= operand_bit(argument);
    }
  }
  Template compiled;
  compiled.program_ = std::make_shared<const Program>(std::move(program));
  return compiled;
}

std::string_view Template::render(const RequestView& request, Scratch& scratch) const {
  scratch.text.clear();
  for (const TemplatePiece& piece : program_->pieces)
    scratch.text += evaluate(piece, request, scratch);
  return scratch.text;
}

const std::string& Template::source() const { return program_->source; }
bool Template::is_constant() const { return program_->reads == 0; }
bool Template::uses(Variable variable) const {
  return (program_->reads & variable_bit(variable)) != 0;
}
bool Template::is_forgeable() const { return (program_->reads & ~kFromThePacket) != 0; }

}  // namespace sipsieve::config
