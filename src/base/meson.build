sources = files('hash.cpp', 'log.cpp', 'text.cpp')
