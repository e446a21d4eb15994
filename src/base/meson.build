sources = files(
  'counted.cpp',
  'decompressor.cpp',
  'digest.cpp',
  'hash.cpp',
  'log.cpp',
  'nearest_word.cpp',
  'short_span.cpp',
  'slab.cpp',
  'text.cpp',
  'wakeup.cpp',
)
