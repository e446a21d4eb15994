page_files = ''
foreach page_file : [
  'accounts.js', 'actions.js', 'allowed.js', 'api.js', 'blocks.js', 'chart.js', 'explain.js',
  'failing.js', 'gate.js', 'history.js', 'icon.svg', 'index.html', 'lists.js', 'main.js', 'poller.js',
  'status.js', 'style.css', 'table.js', 'views.js', 'words.js',
]
  page_files += 'PageFile{"' + page_file + '", R"file(' + import('fs').read(page_file) + ')file"},'
endforeach
