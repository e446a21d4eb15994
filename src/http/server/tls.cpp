#include "sipsieve/http/server/tls.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <string>
#include <system_error>

namespace sipsieve::http {
namespace {

std::string tls_reason() {
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::generic_category().message(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "unknown error";
}

}  // namespace

Result<TlsContext> load_tls(const config::ApiSettings& settings) {
  if (settings.tls_certificate.empty()) return nullptr;
  TlsContext context{SSL_CTX_new(TLS_server_method()), SSL_CTX_free};
  if (!context) return failure("cannot set up TLS: {}", tls_reason());
  SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION);
  // Or OpenSSL would ask the terminal for the passphrase of an encrypted key.
  SSL_CTX_set_default_passwd_cb(context.get(), [](char*, int, int, void*) { return -1; });

  if (SSL_CTX_use_certificate_chain_file(context.get(), settings.tls_certificate.c_str()) != 1) {
    return failure("api.tls_certificate: cannot use {} as a PEM certificate: {}",
                   settings.tls_certificate.string(), tls_reason());
  }
  if (SSL_CTX_use_PrivateKey_file(context.get(), settings.tls_key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context.get()) != 1) {
    return failure("api.tls_key: cannot use {} as the certificate's unencrypted PEM key: {}",
                   settings.tls_key.string(), tls_reason());
  }
  return context;
}

}  // namespace sipsieve::http
