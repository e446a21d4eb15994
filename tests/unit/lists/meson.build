sources = files(
  'apiban_test.cpp',
  'named_list_test.cpp',
  'ranges_test.cpp',
  'read_test.cpp',
)
