sources = files(
  'addresses_test.cpp',
  'documents_test.cpp',
  'edit_layout_test.cpp',
  'edit_test.cpp',
  'failures_test.cpp',
  'files_test.cpp',
  'import_test.cpp',
  'rules_test.cpp',
  'settings_test.cpp',
  'units_test.cpp',
  'watcher_test.cpp',
)
