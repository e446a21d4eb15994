sources = files(
  'balancer.cpp',
  'lottery.cpp',
  'screen.cpp',
)
