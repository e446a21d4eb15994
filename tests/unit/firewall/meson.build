sources = files(
  'desired_sets_test.cpp',
  'lists_test.cpp',
  'packets_test.cpp',
  'repair_test.cpp',
  'table_test.cpp',
)
