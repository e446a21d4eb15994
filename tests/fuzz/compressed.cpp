// Input: the size of the pieces, and a file that may be compressed.
#include <array>

#include "sipsieve/base/decompressor.hpp"
#include "support/compress.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

void run_compressed(std::string_view input) {
  constexpr std::size_t kMostUnpacked = std::size_t{1} << 20;
  const std::size_t piece_size = take_number(input) + 1;
  const auto whole = decompress(std::string{input}, kMostUnpacked);
  require(whole || !whole.error().empty(), "a refusal names its cause");
  const auto decompressor = Decompressor::detect(input);
  if (!whole || !decompressor) return;
  require(whole->size() <= kMostUnpacked, "the cap holds");

  std::string joined;
  std::array<char, 100> room{};
  while (!input.empty()) {
    std::string_view piece = take_bytes(input, piece_size);
    while (const std::size_t size = decompressor->unpack(piece, room)) {
      joined.append(room.data(), size);
    }
  }
  decompressor->finish();
  // zlib and libzstd check some limits only when they must keep history between pieces.
  require(joined == *whole || !decompressor->problem().empty(), "pieces give the same bytes");
}

Seeds compressed_seeds() {
  Seeds seeds;
  for (const auto pack : test::kCompressors) {
    seeds.push_back("\x07" + pack("one one one one two") + pack(std::string(300, 'a')));
  }
  return seeds;
}

}  // namespace

const FuzzTarget kCompressed{"compressed", compressed_seeds, run_compressed};

}  // namespace sipsieve::fuzz
