sources = files(
  'changes_test.cpp',
  'codec_test.cpp',
  'documents_test.cpp',
  'gate_test.cpp',
  'sentinels_test.cpp',
)
