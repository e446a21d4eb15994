// Input: a byte that chooses the options, then a list of addresses.
#include <array>

#include "sipsieve/lists/read.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

void run_lists(std::string_view input) {
  constexpr std::array kColumns{"", "2", "1-2", "ip,src"};
  const unsigned choice = take_number(input);
  const lists::ListReadOptions options{.column = kColumns.at(choice % 4),
                                       .trusting = (choice & 4U) != 0,
                                       .downloaded = (choice & 8U) != 0,
                                       .max_entries = 500};
  const auto is_clear = [](const std::string& message) {
    return !message.empty() && is_text(message);
  };
  const auto content = lists::read_list(std::string{input}, options);
  if (!content) return require(is_clear(content.error()), "a refusal is one line of text");
  for (const std::string& fault : content->faults) require(is_clear(fault), "so is a fault");
  require(content->entries.size() <= options.max_entries, "the cap holds");

  std::string plain;
  for (const lists::ListEntry& entry : content->entries) {
    require(entry.prefix.length() > 0, "no entry is every address");
    plain += net::to_string(entry.prefix) + "\n";
  }
  const auto again = lists::read_list(plain, {});
  require(again && again->fault_count == 0 && again->entries.size() == content->entries.size(),
          "what was read reads again");
  for (std::size_t i = 0; i < again->entries.size(); ++i) {
    require(again->entries[i].prefix == content->entries[i].prefix, "and reads the same");
  }
}

Seeds list_seeds() {
  return {"@# drop\n192.0.2.0/25 ; SBL1\n2001:db8::1 - 2001:db8::9\n[::1]:5060, 192.0.2.*\n",
          "H198.51.100.0 255.255.255.0\n198.051.100.000\t198.051.100.255\t24\ndeny 192.0.2.1-9;\n",
          "@Export\r\n\r\nScore;IP;Netmask\r\n1;\"192.0.2.0\";24\r\n\"a\r\nb\";::1;/64\r\nTotal;2;",
          "BStart  End\n192.0.2.1  192.0.2.9\n",
          "Csrc,ip\n192.0.2.1,192.0.2.9\n",
          R"(@{"errors": [], "data": [{"ip": "192.0.2.0", "len": 24}], "::1": [["::2", 1.5]]}{})",
          "@create a hash:net\nadd a 192.0.2.0/24\nadd a 192.0.2.9 nomatch\n",
          "@*filter\n-A INPUT -s 192.0.2.1 -j ACCEPT\n-A INPUT -s 192.0.2.0/24 --dport 5:6000 -j "
          "DROP\n",
          "@Chain A (1 references)\n1 2K DROP udp -- * * 192.0.2.1 anywhere udp dpt:5060\n",
          "@set a {\nelements = { ::1 timeout 1h,\n!::2 }\nadd list=a address=192.0.2.1\n",
          "@ip,action\n192.0.2.0/24,deny\n192.0.2.1,allow\n",
          "Dripencc|NL|ipv4|192.0.2.0|96|0\nripencc|NL|ipv6|2001:db8::|32|0\n"};
}

}  // namespace

const FuzzTarget kLists{"lists", list_seeds, run_lists};

}  // namespace sipsieve::fuzz
