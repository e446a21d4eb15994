sources = files(
  'table_test.cpp',
  'text_test.cpp',
)
