headers = include_directories('../include', '.')

library = {'threads': dependency('threads')}
foreach name : [
  'fmt', 'spdlog', 'nlohmann_json', 'tomlplusplus', 're2', 'libpcap', 'libosip2', 'libnftnl',
  'libmnl', 'libbpf', 'sqlite3', 'hiredis', 'openssl', 'libcurl', 'libsystemd', 'zlib', 'libzstd',
  'liblzma', 'libsodium', 'libarchive', 'libcares', 'absl_btree',
]
  library += {name: dependency(name, include_type: 'system')}
endforeach
library += {'resolv': meson.get_compiler('cpp').find_library('resolv')}

# Each folder with the folders it may import and the libraries it uses. Imports run one way.
layers = {
  'base': [[], ['threads', 'fmt', 'spdlog', 'libsodium', 'libsystemd', 'zlib', 'libzstd', 'liblzma']],
  'limits': [['base'], []],
  'net': [['base'], []],
  'sip': [['net'], ['libosip2']],
  'config': [['limits', 'sip'], ['tomlplusplus', 're2', 'nlohmann_json', 'openssl']],
  'capture': [['config'], ['libpcap']],
  'gate': [['config'], []],
  'policy': [['gate'], []],
  'firewall': [['policy'], ['libnftnl', 'libmnl', 'libbpf', 'absl_btree']],
  'store': [['policy'], ['sqlite3']],
  'cluster': [['policy'], ['hiredis']],
  'http': [['config'], ['openssl', 'libcurl']],
  'lists': [['http'], ['libarchive']],
  'dns': [['config'], ['libcares', 'resolv']],
  'events': [['policy'], []],
  'webhooks': [['events', 'http'], []],
  'suggest': [['policy'], []],
  'runtime': [['capture', 'firewall', 'store', 'cluster', 'lists', 'dns', 'webhooks'], []],
  'api': [['runtime', 'suggest'], []],
  'daemon': [['api'], []],
  'cli': [['daemon'], []],
}

layer = {}
foreach name, needs : layers
  uses = []
  foreach other : needs[0]
    uses += layer[other]
  endforeach
  foreach other : needs[1]
    uses += library[other]
  endforeach
  subdir(name)
  archive = []
  if sources.length() > 0
    archive = static_library(name, sources, include_directories: headers, dependencies: uses)
  endif
  layer += {name: declare_dependency(link_with: archive, include_directories: headers, dependencies: uses)}
endforeach
