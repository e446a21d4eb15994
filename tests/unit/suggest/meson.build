sources = files(
  'peak_meter_test.cpp',
)
