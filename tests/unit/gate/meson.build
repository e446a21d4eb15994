sources = files(
  'balancer_test.cpp',
  'screen_test.cpp',
)
