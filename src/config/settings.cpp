#include "sipsieve/config/settings.hpp"

namespace sipsieve::config {

std::vector<std::string> keys_needing_restart(const Settings& running, const Settings& loaded) {
  std::vector<std::string> keys;
  const auto compare = [&](const char* key, auto... members) {
    if ((running.*....*members) != (loaded.*....*members)) keys.emplace_back(key);
  };
  compare("state_dir", &Settings::state_dir);
  compare("control_socket", &Settings::control_socket);
  compare("capture.buffer_size", &Settings::capture, &CaptureSettings::buffer_size);
  compare("capture.promiscuous", &Settings::capture, &CaptureSettings::promiscuous);
  compare("caps", &Settings::caps);
  compare("api.listen", &Settings::api, &ApiSettings::listen);
  compare("api.tls_certificate", &Settings::api, &ApiSettings::tls_certificate);
  compare("api.tls_key", &Settings::api, &ApiSettings::tls_key);
  compare("api.max_connections", &Settings::api, &ApiSettings::max_connections);
  compare("api.max_buckets", &Settings::api, &ApiSettings::max_buckets);
  compare("api.max_body_size", &Settings::api, &ApiSettings::max_body_size);
  compare("api.request_timeout", &Settings::api, &ApiSettings::request_timeout);
  compare("hep.listen", &Settings::hep, &HepSettings::listen);
  compare("cluster", &Settings::cluster);
  return keys;
}

}  // namespace sipsieve::config
