sources = files('block_json.cpp')
