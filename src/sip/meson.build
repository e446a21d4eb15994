sources = files(
  'fields.cpp',
  'framer.cpp',
  'identity.cpp',
  'message.cpp',
  'osip.cpp',
  'registration.cpp',
)
