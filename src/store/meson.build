sources = files(
  'backlog.cpp',
  'clocks.cpp',
  'database.cpp',
  'folder.cpp',
  'records.cpp',
  'sqlite.cpp',
  'store.cpp',
)
