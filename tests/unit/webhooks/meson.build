sources = files(
  'webhooks_test.cpp',
)
