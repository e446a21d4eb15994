#pragma once

#include <openssl/types.h>

#include <memory>

#include "sipsieve/base/result.hpp"
#include "sipsieve/config/settings.hpp"

namespace sipsieve::http {

using TlsContext = std::shared_ptr<SSL_CTX>;

// TLS 1.2 or later, with the certificate chain and key of the settings. Null where they name none.
Result<TlsContext> load_tls(const config::ApiSettings& settings);

}  // namespace sipsieve::http
