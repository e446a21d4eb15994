sources = files(
  'event_text.cpp',
  'moment.cpp',
  'selection.cpp',
)
