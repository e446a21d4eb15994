sources = files(
  'identity_test.cpp',
  'message_test.cpp',
  'registration_test.cpp',
)
