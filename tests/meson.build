test_headers = include_directories('.')
doctest_main = static_library('doctest_main', 'unit/main.cpp')

# One program for each folder of src, so that a change relinks little.
foreach name, needs : layers
  if import('fs').is_dir('unit' / name)
    subdir('unit' / name)
    program = executable(
      name + '_test',
      sources,
      include_directories: test_headers,
      cpp_args: ['-O0', '-DDOCTEST_CONFIG_SUPER_FAST_ASSERTS'],
      link_with: doctest_main,
      dependencies: layer[name],
    )
    test(name, program, workdir: meson.project_source_root(), timeout: 300)
  endif
endforeach

executable('flood', 'bench/flood.cpp', dependencies: layer['net'])
executable('osip_parse', 'bench/osip_parse.cpp', dependencies: [library['libpcap'], library['libosip2']])

if get_option('fuzz')
  subdir('fuzz')
endif
