sources = files(
  'dispatcher_test.cpp',
  'hep_test.cpp',
  'replay_test.cpp',
  'ring_test.cpp',
  'stream_test.cpp',
)
