sources = files(
  'access_test.cpp',
  'check_test.cpp',
  'client_buckets_test.cpp',
  'service_test.cpp',
  'text_test.cpp',
)
