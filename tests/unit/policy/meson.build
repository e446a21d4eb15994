sources = files(
  'attempts_test.cpp',
  'blocking_test.cpp',
  'bystander_test.cpp',
  'calls_test.cpp',
  'caps_test.cpp',
  'counting_test.cpp',
  'failures_test.cpp',
  'holds_test.cpp',
  'rules_test.cpp',
  'scene.cpp',
  'sharing_test.cpp',
  'verification_test.cpp',
)
