sources += files(
  'floods.cpp',
  'meter.cpp',
  'notes.cpp',
  'report_json.cpp',
  'scoreboard.cpp',
  'watch.cpp',
)
