sources = files(
  'address.cpp',
  'buffer.cpp',
  'checksum.cpp',
  'decoder.cpp',
  'fragments.cpp',
  'link.cpp',
  'prefix_set.cpp',
  'sequencer.cpp',
  'sightings.cpp',
  'tls.cpp',
  'tunnels.cpp',
  'websocket.cpp',
)
