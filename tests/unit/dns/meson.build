sources = files(
  'host_table_test.cpp',
  'records_test.cpp',
)
