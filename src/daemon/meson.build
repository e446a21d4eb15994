sources = files(
  'run.cpp',
  'signals.cpp',
)
