sources = files(
  'decompressor.cpp',
  'digest.cpp',
  'hash.cpp',
  'log.cpp',
  'slab.cpp',
  'text.cpp',
  'wakeup.cpp',
)
