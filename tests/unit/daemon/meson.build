sources = files('block_list_test.cpp', 'mailbox_test.cpp', 'shedding_test.cpp', 'traffic_test.cpp')
