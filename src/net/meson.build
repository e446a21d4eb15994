sources = files(
  'address.cpp',
  'buffer.cpp',
  'checksum.cpp',
  'decoder.cpp',
  'deduplicator.cpp',
  'fragments.cpp',
  'link.cpp',
  'ports.cpp',
  'prefix_set.cpp',
  'tls.cpp',
  'tunnels.cpp',
  'websocket.cpp',
)
