sources = files(
  'capture_file.cpp',
  'dispatcher.cpp',
  'file_clock.cpp',
  'host.cpp',
  'input.cpp',
  'provenance.cpp',
  'replay.cpp',
  'sbc_finder.cpp',
  'stream.cpp',
  'streams.cpp',
)
uses += library['libmnl']
