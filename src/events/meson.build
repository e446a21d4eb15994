sources = files(
  'block_text.cpp',
  'event_text.cpp',
  'moment.cpp',
  'selection.cpp',
)
