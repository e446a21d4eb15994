sources = files(
  'client_buckets_test.cpp',
)
