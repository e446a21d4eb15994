#include "cli/command_line.hpp"
#include "sipsieve/config/settings.hpp"

int main(int argc, char** argv) {
  using namespace sipsieve;
  return cli::run_command_line({argv + (argc > 0 ? 1 : 0), argv + argc}, cli::Console::standard(),
                               config::kDefaultSettingsFile);
}
