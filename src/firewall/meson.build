sources = files(
  'background_worker.cpp',
  'connections.cpp',
  'desired_sets.cpp',
  'firewall.cpp',
  'gate_controller.cpp',
  'gate_meter.cpp',
  'list_sets.cpp',
  'nft/claim.cpp',
  'nft/element.cpp',
  'nft/fragments.cpp',
  'nft/gate.cpp',
  'nft/netlink.cpp',
  'nft/reader.cpp',
  'nft/rule.cpp',
  'nft/ruleset.cpp',
  'nft/ruleset_monitor.cpp',
  'nft/table.cpp',
  'nft/transaction.cpp',
  'plan.cpp',
  'reconciler.cpp',
  'set_update_queue.cpp',
  'writer.cpp',
  'xdp/attachment.cpp',
  'xdp/filter.cpp',
  'xdp/program.cpp',
)

# Debian keeps the kernel's asm/ headers in a folder that clang does not search for this target.
multiarch = run_command('sh', '-c', '${CC:-cc} -print-multiarch', check: false).stdout().strip()
# From v3 on it spills halves of registers, which the verifier refuses without CAP_PERFMON.
xdp_object = custom_target(
  input: 'xdp/filter.bpf.c',
  output: 'filter.bpf.o',
  depfile: 'filter.bpf.d',
  command: [
    find_program('clang-19', 'clang'), '--target=bpf', '-mcpu=v2', '-O2', '-g', '-Wall', '-Wextra',
    '-Werror', '-ffile-compilation-dir=.', '-I@SOURCE_ROOT@/include', '-I@SOURCE_ROOT@/src',
    '-idirafter', '/usr/include' / multiarch, '-MD', '-MF', '@DEPFILE@', '-c', '@INPUT@',
    '-o', '@OUTPUT@',
  ],
)
sources += custom_target(
  input: xdp_object,
  output: 'filter.bpf.inc',
  command: [find_program('xdp/embed'), '@INPUT@'],
  capture: true,
)
