sources = files(
  'floods.cpp',
  'live_peak_meter.cpp',
  'notes.cpp',
  'peak_meter.cpp',
  'report_json.cpp',
  'scoreboard.cpp',
)
