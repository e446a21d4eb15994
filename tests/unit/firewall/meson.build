sources = files('mirror_test.cpp', 'repair_test.cpp', 'table_test.cpp')
