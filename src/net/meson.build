sources = files('address.cpp', 'prefix_set.cpp')
