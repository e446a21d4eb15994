sources = files(
  'algorithms_test.cpp',
  'sliding_test.cpp',
)
