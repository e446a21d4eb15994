#pragma once

#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>
#include <string>
#include <vector>

#include "cli/command_line.hpp"

namespace sipsieve::cli {

struct Printed {
  nlohmann::json json() const { return nlohmann::json::parse(out); }

  int status = 0;
  std::string out;
  std::string err;
};

// A folder of its own in which commands run. No daemon does, and nothing is installed at first.
class Machine {
 public:
  Machine() {
    std::string name = std::filesystem::temp_directory_path() / "sipsieve-cli-XXXXXX";
    root_ = ::mkdtemp(name.data());
  }
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;
  ~Machine() {
    std::error_code ignored;
    std::filesystem::remove_all(root_, ignored);
  }

  std::string path(const std::string& name) const { return root_ / name; }

  std::string write(const std::string& name, const std::string& content) const {
    std::filesystem::create_directories((root_ / name).parent_path());
    std::ofstream{root_ / name, std::ios::binary} << content;
    return path(name);
  }

  std::string read(const std::string& name) const {
    std::ostringstream content;
    content << std::ifstream{root_ / name}.rdbuf();
    return content.str();
  }

  // The default settings file, with every path inside this folder.
  std::string install(const std::string& system_limits, const std::string& settings = "") const {
    write("limits/system.toml", system_limits);
    return write("sipsieve.toml",
                 "state_dir = 'state'\ncontrol_socket = 'control.sock'\n" + settings);
  }

  Printed run(std::vector<std::string> words) const {
    std::ostringstream out;
    std::ostringstream err;
    const int status = run_command_line(std::move(words), {out, err}, root_ / "sipsieve.toml");
    return {status, out.str(), err.str()};
  }

 private:
  std::filesystem::path root_;
};

}  // namespace sipsieve::cli
