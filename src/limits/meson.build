sources = files(
  'buckets.cpp',
  'sliding.cpp',
)
