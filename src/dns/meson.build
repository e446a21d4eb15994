sources = files(
  'host_table.cpp',
  'lookup.cpp',
  'records.cpp',
  'resolver.cpp',
)
