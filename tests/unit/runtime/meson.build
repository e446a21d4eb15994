sources = files(
  'block_index_test.cpp',
  'flood_watch_test.cpp',
  'hold_runs_test.cpp',
  'mailbox_test.cpp',
  'shedding_test.cpp',
  'traffic_test.cpp',
)
