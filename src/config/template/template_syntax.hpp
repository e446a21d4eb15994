#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "config/template/filters.hpp"
#include "sipsieve/base/result.hpp"
#include "sipsieve/config/template/template.hpp"

namespace sipsieve::config {

struct Operand {
  enum class Kind : std::uint8_t { literal, variable, header };

  Kind kind = Kind::literal;
  Variable variable = Variable::remote_addr;
  std::string text;  // the literal, or the header's name
};

struct FilterCall {
  const TemplateFilter* filter = nullptr;
  std::vector<Operand> arguments;
};

// One {{ ... }}, or the text between two of them.
struct TemplatePiece {
  Operand operand;
  std::vector<FilterCall> calls;
};

Result<std::vector<TemplatePiece>> parse_template(std::string_view source);

}  // namespace sipsieve::config
