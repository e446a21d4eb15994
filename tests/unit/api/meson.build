sources = files(
  'access_test.cpp',
  'body_test.cpp',
  'check_test.cpp',
  'client_buckets_test.cpp',
  'service_test.cpp',
  'tier_stats_test.cpp',
)
