prefix = get_option('prefix')
# Under these, systemd finds the unit, and the commands find the settings without -c.
for_this_host = prefix in ['/usr', '/usr/local']
etc = for_this_host ? '/' / get_option('sysconfdir') : prefix / get_option('sysconfdir')

foreach source, target : {
  'sipsieve.service': ['systemd/system', 'sipsieve.service'],
  'sipsieve.sysusers': ['sysusers.d', 'sipsieve.conf'],
  'sipsieve.tmpfiles': ['tmpfiles.d', 'sipsieve.conf'],
}
  placed = configure_file(
    input: source,
    output: source,
    command: [
      find_program('sed'),
      '-e', 's|/usr/bin/|@0@/|'.format(prefix / get_option('bindir')),
      '-e', 's|/etc/sipsieve|@0@|'.format(etc / 'sipsieve'),
      '@INPUT@',
    ],
    capture: true,
  )
  install_data(placed, install_dir: 'lib' / target[0], rename: target[1])
endforeach

docs = get_option('datadir') / 'doc' / 'sipsieve'
install_data('../README.md', install_dir: docs)
install_subdir('../docs', install_dir: docs)
install_subdir('../conf', install_dir: docs)

meson.add_install_script('finish-install', etc / 'sipsieve', for_this_host ? 'host' : 'elsewhere')
