sources = files('address_test.cpp')
