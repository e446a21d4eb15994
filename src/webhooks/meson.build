sources = files(
  'delivery_queue.cpp',
  'payload.cpp',
  'sender.cpp',
  'webhooks.cpp',
)
