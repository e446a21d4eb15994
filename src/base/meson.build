sources = files(
  'decompressor.cpp',
  'hash.cpp',
  'log.cpp',
  'slab.cpp',
  'text.cpp',
  'wakeup.cpp',
)
