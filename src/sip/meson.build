sources = files('fields.cpp', 'identity.cpp', 'message.cpp', 'osip.cpp', 'registration.cpp')
