sources = files('block.cpp')
