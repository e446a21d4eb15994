#include "sipsieve/base/text.hpp"

#include <doctest/doctest.h>

#include <cstring>
#include <set>

#include "sipsieve/base/hash.hpp"
#include "sipsieve/base/percent.hpp"

namespace sipsieve {

TEST_CASE("printable keeps ordinary text in any language") {
  CHECK(printable("Jörg <sip:1001@acme.example> 電話") == "Jörg <sip:1001@acme.example> 電話");
}

TEST_CASE("printable escapes what a terminal, a log or JSON would act on") {
  CHECK(printable("a\x1b[2J\r\nb") == R"(a\x1b[2J\x0d\x0ab)");
  CHECK(printable("\xc2\x9b") == R"(\xc2\x9b)");
  CHECK(printable("\xff\xc0\xaf\xed\xa0\x80") == R"(\xff\xc0\xaf\xed\xa0\x80)");
  CHECK(printable(std::string{'\xe2', '\x80', '\xae'}) == R"(\xe2\x80\xae)");
}

TEST_CASE("printable cuts between characters, and only once") {
  CHECK(printable("ééééé", 8) == "éé...");
  CHECK(printable("éééé", 8) == "éééé");
  CHECK(printable(printable(std::string(500, '\n'))) == printable(std::string(500, '\n')));
}

TEST_CASE("a % that starts no escape is kept by one decoder and refused by the other") {
  for (const std::string_view text : {"%", "a%4", "%zz", "%+1", "%-1", "% 1", "%%"}) {
    std::string kept;
    append_percent_decoded(text, kept);
    CHECK(kept == text);
    CHECK_FALSE(percent_decode(text));
  }
  CHECK_FALSE(percent_decode("%%25"));
  CHECK(percent_decode("%2541%2f%2F") == "%41//");

  std::string bytes;
  for (int byte = 0; byte < 256; ++byte) bytes += static_cast<char>(byte);
  std::string encoded;
  append_percent_encoded(bytes, encoded);
  CHECK(encoded.size() == 66 + 3 * (256 - 66));  // RFC 3986 leaves 66 characters unreserved
  CHECK(percent_decode(encoded) == bytes);
}

TEST_CASE("a sender cannot cancel a number that it chooses with a text that it chooses") {
  // As with a CSeq number and a branch. A hash that XORs its state into the text collides on these.
  const Hasher hasher = Hasher::random();
  const std::uint64_t call = hasher("call-id");
  std::set<std::uint64_t> seen;
  for (std::uint64_t number = 0; number < 10'000; ++number) {
    std::string branch(32, 'z');
    std::memcpy(&branch[8], &number, sizeof number);
    seen.insert(hasher(branch, call + number));
  }
  CHECK(seen.size() == 10'000);
}

TEST_CASE("the hash tells apart texts of every length, and follows its key") {
  const Hasher hasher{1};
  std::set<std::uint64_t> seen;
  std::size_t texts = 0;
  for (std::size_t length = 1; length <= 40; ++length) {
    for (std::size_t changed = 0; changed <= length; ++changed, ++texts) {
      std::string text(length, 'a');
      if (changed < length) text[changed] = 'b';
      seen.insert(hasher(text));
    }
  }
  CHECK(seen.size() == texts);
  CHECK(Hasher::random()("1001") != Hasher::random()("1001"));
}

}  // namespace sipsieve
