assets = configuration_data()
foreach asset : ['chart.js', 'icon.svg', 'index.html', 'main.js', 'openapi.json', 'style.css', 'views.js']
  assets.set(asset.underscorify(), import('fs').read('assets' / asset))
endforeach

sources = files(
  'account_routes.cpp',
  'body.cpp',
  'check_routes.cpp',
  'client.cpp',
  'costs.cpp',
  'dispatcher.cpp',
  'documents.cpp',
  'doorkeeper.cpp',
  'envelope.cpp',
  'http.cpp',
  'keyring.cpp',
  'limit_routes.cpp',
  'meta_routes.cpp',
  'named_buckets.cpp',
  'page_routes.cpp',
  'router.cpp',
  'rule_buckets.cpp',
  'server.cpp',
  'service.cpp',
  'stream.cpp',
  'tier_routes.cpp',
  'tier_stats.cpp',
  'tls.cpp',
  'token_buckets.cpp',
  'tokens.cpp',
  'unix_socket.cpp',
  'wire.cpp',
  'workers.cpp',
)
sources += configure_file(input: 'embedded.hpp.in', output: 'embedded.hpp', configuration: assets)
