#pragma once

#include <toml++/toml.h>

#include <string>
#include <vector>

#include "config/read/fault_list.hpp"

namespace sipsieve::config {

struct TreeData {
  FaultList* report = nullptr;
  std::string text;  // empty for JSON
  toml::table table;
  const toml::node* root = nullptr;
  mutable std::vector<std::string> top_keys;  // those that the reader allows outside any table
  bool has_gaps = false;  // lines with syntax errors were left out, so a key may only seem missing
};

}  // namespace sipsieve::config
