sources = files(
  'digest_auth.cpp',
  'fields.cpp',
  'framer.cpp',
  'identity.cpp',
  'key_headers.cpp',
  'message.cpp',
  'osip.cpp',
  'registration.cpp',
)
