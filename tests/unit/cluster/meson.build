sources = files(
  'allowance_test.cpp',
  'changes_test.cpp',
  'codec_test.cpp',
  'documents_test.cpp',
  'gate_test.cpp',
  'sentinels_test.cpp',
)
