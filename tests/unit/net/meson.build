sources = files(
  'address_test.cpp',
  'decoder_test.cpp',
)
