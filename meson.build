project(
  'sipsieve',
  'cpp',
  version: '0.2.0',
  license: 'GPL-2.0-or-later',
  meson_version: '>=1.0',
  default_options: [
    'buildtype=release', 'warning_level=2', 'optimization=2', 'cpp_std=none',
    'unity=on', 'unity_size=1000',
  ],
)

# meson 1.0 has no name for this standard.
add_project_arguments('-std=c++2b', '-Wshadow', '-Wno-missing-field-initializers', language: 'cpp')
# g++ clears and copies a record with `rep`, which takes longer to start than a call takes in all.
add_project_arguments(
  meson.get_compiler('cpp').get_supported_arguments('-mstringop-strategy=libcall'),
  language: 'cpp',
)
if get_option('pch') != ''
  add_project_arguments('-pthread', '-include-pch', get_option('pch'), language: 'cpp')
endif

subdir('src')
sipsieve = executable('sipsieve', 'src/cli/main.cpp', dependencies: layer['cli'], install: true)
subdir('man')
subdir('systemd')
if get_option('tests')
  subdir('tests')
endif
