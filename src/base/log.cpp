#include "sipsieve/base/log.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <syslog.h>
#include <unistd.h>

#define SD_JOURNAL_SUPPRESS_LOCATION
#include <systemd/sd-journal.h>

#include <array>
#include <cstdlib>

#include "sipsieve/base/text.hpp"

namespace sipsieve::log {
namespace {

constexpr std::size_t kMaxLineBytes = 2000;

// A child of a service inherits JOURNAL_STREAM, so it only counts if it names our own stderr.
bool stderr_is_journal() {
  const char* stream = std::getenv("JOURNAL_STREAM");
  struct stat file{};
  return stream != nullptr && ::fstat(STDERR_FILENO, &file) == 0 &&
         fmt::format("{}:{}", file.st_dev, file.st_ino) == stream;
}

bool write_to_journal(Level level, const std::string& line, const Fields& fields) {
  constexpr std::array kPriorities{LOG_DEBUG, LOG_INFO, LOG_WARNING, LOG_ERR};
  std::vector<std::string> entries{
      "MESSAGE=" + line, "SYSLOG_IDENTIFIER=sipsieve",
      fmt::format("PRIORITY={}", kPriorities.at(std::to_underlying(level)))};
  for (const auto& [name, value] : fields) entries.push_back(name + "=" + printable(value));
  std::vector<iovec> parts;
  parts.reserve(entries.size());
  for (auto& entry : entries) parts.push_back({entry.data(), entry.size()});
  return sd_journal_sendv(parts.data(), static_cast<int>(parts.size())) == 0;
}

spdlog::logger make_stderr_logger() {
  spdlog::logger logger{"sipsieve", std::make_shared<spdlog::sinks::stderr_sink_mt>()};
  logger.set_pattern("%Y-%m-%dT%H:%M:%S.%e %l: %v");
  return logger;
}

}  // namespace

void write(Level level, std::string_view message, const Fields& fields) {
  static const bool journal = stderr_is_journal();
  static spdlog::logger logger = make_stderr_logger();
  constexpr std::array kLevels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                               spdlog::level::err};
  const std::string line = printable(message, kMaxLineBytes);
  if (journal && write_to_journal(level, line, fields)) return;
  logger.log(kLevels.at(std::to_underlying(level)), spdlog::string_view_t{line});
}

}  // namespace sipsieve::log
