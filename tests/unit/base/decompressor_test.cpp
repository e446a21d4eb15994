#include "sipsieve/base/decompressor.hpp"

#include <doctest/doctest.h>

#include <array>
#include <string>

#include "support/compress.hpp"

namespace sipsieve::test {
namespace {

std::string numbered_lines(int count) {
  std::string text;
  for (int i = 0; i < count; ++i) text += fmt::format("line {}\n", i * 7919);
  return text;
}

std::string unpacked_or_problem(const std::string& bytes, std::size_t max_bytes = 1 << 20) {
  const auto plain = decompress(bytes, max_bytes);
  return plain ? *plain : plain.error();
}

TEST_CASE("compressed data unpacks, also when joined, padded or empty") {
  const std::string text = numbered_lines(20'000);
  CHECK(unpacked_or_problem("plain") == "plain");
  for (const auto pack : kCompressors) {
    CHECK(unpacked_or_problem(pack(text)) == text);
    CHECK(unpacked_or_problem(pack("")).empty());
    CHECK(unpacked_or_problem(pack("one ") + pack("") + pack("two") + std::string(8, '\0')) ==
          "one two");
  }
  const std::string skippable{"\x50\x2a\x4d\x18\x02\0\0\0ab", 10};
  CHECK(unpacked_or_problem(skippable + as_zstd("one")) == "one");
}

TEST_CASE("a decompressor takes and gives pieces of any size") {
  const std::string text = numbered_lines(300);
  for (const auto pack : kCompressors) {
    const std::string packed = pack(text) + pack(text);
    const auto decompressor = Decompressor::detect(packed.substr(0, Decompressor::kMagicSize));
    REQUIRE(decompressor);
    std::string plain;
    std::array<char, 3> piece{};
    for (const char& byte : packed) {
      std::string_view input{&byte, 1};
      while (const std::size_t size = decompressor->unpack(input, piece)) {
        plain.append(piece.data(), size);
      }
    }
    decompressor->finish();
    CHECK(decompressor->problem().empty());
    CHECK(plain == text + text);
  }
}

TEST_CASE("compressed data that is cut, damaged or too large is refused with the cause") {
  const std::string text = numbered_lines(300);
  for (const auto pack : kCompressors) {
    const std::string packed = pack(text);
    for (const std::size_t size :
         {Decompressor::kMagicSize, packed.size() / 2, packed.size() - 1}) {
      CHECK(unpacked_or_problem(packed.substr(0, size)).ends_with("data is truncated"));
    }
    CHECK(unpacked_or_problem(packed + "something else altogether").ends_with("data is damaged"));
    CHECK(unpacked_or_problem(packed, text.size()) == text);
    CHECK(unpacked_or_problem(packed, 100) == "it unpacks to over 100 bytes");
  }
  const std::string window_of_a_gibibyte{"\x28\xb5\x2f\xfd\x00\xa0\x01\0\0", 9};
  CHECK(unpacked_or_problem(window_of_a_gibibyte) ==
        "its Zstandard data needs more than 256 MiB to unpack");
}

}  // namespace
}  // namespace sipsieve::test
