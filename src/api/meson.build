assets = configuration_data()
foreach asset : ['chart.js', 'icon.svg', 'index.html', 'main.js', 'openapi.json', 'style.css', 'views.js']
  assets.set(asset.underscorify(), import('fs').read('assets' / asset))
endforeach

sources = files(
  'api_host.cpp',
  'check/cluster_checks.cpp',
  'check/named_buckets.cpp',
  'check/rule_buckets.cpp',
  'cluster_status.cpp',
  'documents.cpp',
  'failing.cpp',
  'list_json.cpp',
  'routes/accounts.cpp',
  'routes/allowances.cpp',
  'routes/block_edits.cpp',
  'routes/blocks.cpp',
  'routes/check.cpp',
  'routes/discover.cpp',
  'routes/events.cpp',
  'routes/explain.cpp',
  'routes/failing.cpp',
  'routes/hosts.cpp',
  'routes/insights.cpp',
  'routes/limits.cpp',
  'routes/lists.cpp',
  'routes/meta.cpp',
  'routes/metrics.cpp',
  'routes/page.cpp',
  'routes/status.cpp',
  'routes/tiers.cpp',
  'routes/webhooks.cpp',
  'service.cpp',
  'tier_stats.cpp',
  'usage_json.cpp',
)
sources += configure_file(input: 'embedded.hpp.in', output: 'embedded.hpp', configuration: assets)
