sources = files(
  'hash.cpp',
  'log.cpp',
  'slab.cpp',
  'text.cpp',
  'wakeup.cpp',
)
