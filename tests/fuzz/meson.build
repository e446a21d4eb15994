# One program for all targets, since linking under the sanitizers is slow.
fuzzer = executable(
  'fuzzer',
  files(
    'capture_files.cpp',
    'compressed.cpp',
    'configuration.cpp',
    'frames.cpp',
    'hep.cpp',
    'hep_streams.cpp',
    'lists.cpp',
    'main.cpp',
    'reassembly.cpp',
    'sip.cpp',
    'websocket.cpp',
  ),
  include_directories: test_headers,
  link_args: '-fsanitize=fuzzer',
  dependencies: [layer['capture'], layer['lists']],
)

# As many runs as take about 2 s in an unoptimised build.
foreach name, runs : {
  'frames': 5000,
  'reassembly': 700,
  'sip': 1500,
  'websocket': 2500,
  'hep': 5000,
  'hep_streams': 2000,
  'capture_files': 50,
  'compressed': 1000,
  'configuration': 600,
  'imports': 1000,
  'lists': 3000,
}
  test(
    'fuzz_' + name,
    fuzzer,
    args: ['-seed=1', '-runs=@0@'.format(runs), '-verbosity=0'],
    env: {'FUZZ_TARGET': name},
    suite: 'fuzz',
    timeout: 300,
  )
endforeach
