sources = files(
  'wire_test.cpp',
)
