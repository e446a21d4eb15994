sources = files(
  'events_test.cpp',
)
