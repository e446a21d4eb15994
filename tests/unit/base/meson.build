sources = files(
  'decompressor_test.cpp',
  'table_test.cpp',
  'text_test.cpp',
)
