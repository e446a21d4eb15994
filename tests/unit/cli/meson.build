sources = files(
  'commands_test.cpp',
  'manual_test.cpp',
  'replay_test.cpp',
  'suggestion_test.cpp',
  'text_test.cpp',
)
