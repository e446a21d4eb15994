install_data(
  'sipsieve.bash',
  rename: 'sipsieve',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)

scdoc = find_program('scdoc', required: false)
if scdoc.found()
  foreach page, section : {'sipsieve.8': 'man8', 'sipsieve.toml.5': 'man5'}
    custom_target(
      page,
      input: page + '.scd',
      output: page,
      command: scdoc,
      feed: true,
      capture: true,
      install: true,
      install_dir: get_option('mandir') / section,
    )
  endforeach
endif
