sources = files(
  'counted.cpp',
  'decompressor.cpp',
  'digest.cpp',
  'hash.cpp',
  'log.cpp',
  'nearest_word.cpp',
  'slab.cpp',
  'text.cpp',
  'wakeup.cpp',
)
