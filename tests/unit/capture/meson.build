sources = files(
  'capture_sets_test.cpp',
  'dispatcher_test.cpp',
  'hep_test.cpp',
  'replay_test.cpp',
  'ring_test.cpp',
  'sip_ports_test.cpp',
  'stream_test.cpp',
)
