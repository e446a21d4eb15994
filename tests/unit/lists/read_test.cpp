#include "sipsieve/lists/read.hpp"

#include <archive.h>
#include <archive_entry.h>
#include <doctest/doctest.h>

#include <algorithm>
#include <string>
#include <string_view>

#include "lists/read/archive.hpp"
#include "support/compress.hpp"

namespace sipsieve::lists {
namespace {

// The entries, then each fault after a "!". Or the refusal.
std::string listed(std::string_view text, const ListReadOptions& options = {}) {
  const auto content = read_list(std::string{text}, options);
  if (!content) return "refused " + content.error();
  std::string found;
  for (const ListEntry& entry : content->entries) found += net::to_string(entry.prefix) + " ";
  for (const std::string& fault : content->faults) found += "!" + fault + " ";
  if (!found.empty()) found.pop_back();
  return found;
}

// Files of these names, each holding `text`.
std::string packed(const char* format, std::initializer_list<const char*> names,
                   std::string_view text, const char* filter = nullptr) {
  std::string bytes(64 << 10, '\0');
  std::size_t used = 0;
  archive* writer = archive_write_new();
  archive_write_set_format_by_name(writer, format);
  if (filter != nullptr) archive_write_add_filter_by_name(writer, filter);
  archive_write_open_memory(writer, bytes.data(), bytes.size(), &used);
  for (const char* name : names) {
    archive_entry* member = archive_entry_new();
    archive_entry_set_pathname(member, name);
    archive_entry_set_filetype(member, AE_IFREG);
    archive_entry_set_size(member, std::ssize(text));
    archive_write_header(writer, member);
    archive_write_data(writer, text.data(), text.size());
    archive_entry_free(member);
  }
  archive_write_free(writer);
  return bytes.substr(0, used);
}

constexpr std::string_view kTwo = "192.0.2.1 192.0.2.2";

TEST_CASE("comments, and what spreadsheets and web pages leave around an address, are ignored") {
  CHECK(listed("; DROP list\n198.51.100.0/24 ; SBL123\n\n# more\n203.0.113.7\t# 192.0.2.1\n"
               "2001:db8::/32 // all of it\n;192.0.2.9\n203.0.113.8 ; like 192.0.2.1, 192.0.2.2") ==
        "198.51.100.0/24 203.0.113.7 2001:db8::/32 203.0.113.8");
  CHECK(listed("\"192.0.2.1\",,\n\u00a0192.0.2.2\u200b\n\ufeff192.0.2.3;\n,,\n\u201c::2\u201d") ==
        "192.0.2.1 192.0.2.2 192.0.2.3 ::2");
  CHECK(listed(";old IPs\n;192.0.2.9\n192.0.2.1;SBL1\n192.0.2.2//scanner") == kTwo);
  CHECK(listed("192.0.2.1;via 10.0.0.1\n192.0.2.2 ; 10.0.0.1 saw it") == kTwo);
}

TEST_CASE("an entry has many spellings") {
  for (const char* spelling : {"198.51.100.0/24",
                               "198.51.100.7/24",
                               "198.51.100.0 / 24",
                               "198.51.100.0/255.255.255.0",
                               "198.51.100.0 255.255.255.0",
                               "198.51.100.0,255.255.255.0",
                               "198.51.100.0 0.0.0.255",
                               "198.51.100.0 netmask 255.255.255.0",
                               "198.51.100.*",
                               "198.51.100.0-198.51.100.255",
                               "198.51.100.0 - 198.51.100.255",
                               "198.51.100.0\t-\t198.51.100.255",
                               "198.51.100.0-255",
                               "198.51.100.0\u2013198.51.100.255",
                               "198.51.100.0..198.51.100.255",
                               "198.51.100[.]0/24",
                               "198.051.100.000 - 198.051.100.255 , 000 , A hoster",
                               "::ffff:198.51.100.0/120",
                               "Some Hoster, Inc:198.51.100.0-198.51.100.255",
                               "198.51.100.0\t198.51.100.255\t24\t99\tNL",
                               "ripencc|NL|ipv4|198.51.100.0|256|20200101|allocated",
                               "deny 198.51.100.0/24;",
                               "Require not ip 198.51.100.0/24",
                               "ALL: 198.51.100.0/24",
                               "  - 198.51.100.0/24",
                               "add list=sip address=198.51.100.0/24",
                               "deny ip 198.51.100.0 0.0.0.255 any"}) {
    CAPTURE(std::string_view{spelling});
    CHECK(listed(spelling) == "198.51.100.0/24");
  }
  CHECK(listed("192.0.2.1:5060\n[2001:db8::1]:5060\n192.0.2.2:5060/udp\n[2001:db8::]/32") ==
        "192.0.2.1 2001:db8::1 192.0.2.2 2001:db8::/32");
  CHECK(listed("203.0.113.0 - 203.0.113.2\n2001:db8::-2001:db8::1:ffff") ==
        "203.0.113.0/31 203.0.113.2 2001:db8::/111");
}

TEST_CASE("a line may hold several addresses, or one with remarks") {
  for (const char* text :
       {"192.0.2.1 192.0.2.2", "192.0.2.1,192.0.2.2", "192.0.2.1; 192.0.2.2;",
        "192.0.2.1|192.0.2.2", "Jail sip\n`- Banned IP list:\t192.0.2.1 192.0.2.2",
        "sshd: 192.0.2.1, 192.0.2.2", "192.0.2.1\t9\n192.0.2.2\t1\nTotal\t10",
        "Blocked addresses\n192.0.2.1 192.0.2.2", "# bad IPs, from Monday\n192.0.2.1,192.0.2.2",
        "['192.0.2.1', '192.0.2.2']", "define sip = {\nelements = { 192.0.2.1,\n 192.0.2.2 }\n}",
        "# address\tsightings\n192.0.2.1\t11\n192.0.2.2\t3", "   12 192.0.2.1\n    3 192.0.2.2",
        "2024-05-01 12:00:01 192.0.2.1\n1.5.2024,NO,192.0.2.2", "IP\n192.0.2.1\n192.0.2.2",
        "192.0.2.1 seen by 203.0.113.1\n192.0.2.2 - 2024-05-01", "192.0.2.1\t-\t7\n192.0.2.2 - bad",
        "192.0.2.1 1.2.0.192.static.example\n192.0.2.2,00:11:22:33:44:55,Foo::bar"}) {
    CAPTURE(std::string_view{text});
    CHECK(listed(text) == kTwo);
  }
}

TEST_CASE("a line that is malformed, or might mean something else, is a fault") {
  for (const char* line : {"192.0.2.256",
                           "192.0.2",
                           "192.0.2.1.5",
                           "192.0.2.1x",
                           "192.0.2.010",
                           "192.0.2.0/33",
                           "192.0.2.0/",
                           "192.0.2.0/2x",
                           "192.0.2.0/255.0.255.0",
                           "192.0.2.0 255.0.255.0",
                           "192.0.2.9-192.0.2.1",
                           "192.0.2.1-2001:db8::1",
                           "192.0.2.1-300",
                           "192.0.2.1 - 9",
                           "192.0.2.1 - 192.0.2",
                           "192.0.2.1-",
                           "192.*.2.1",
                           "2001:db8:::1",
                           "2001:db8::g",
                           "2001:db8:1",
                           "2001:db8::/129",
                           "sip.example.com",
                           "192.0.2.3 192.0.2.400",
                           "Access denied for 192.0.2.1.x",
                           "192.0.2.1 -> 192.0.2.2"}) {
    CAPTURE(std::string_view{line});
    CHECK(listed(fmt::format("::9\n{}", line)).starts_with("::9 !list:2: "));
    if (!std::string_view{line}.starts_with("Access")) CHECK(listed(line).starts_with("!list:1: "));
  }
}

TEST_CASE("an address that is marked the other way is left out, and named") {
  for (const char* text : {
           "192.0.2.1\nallow 192.0.2.9;\n192.0.2.2\nallow all;",
           "192.0.2.1\n192.0.2.9 permit\n192.0.2.2",
           "192.0.2.1\n! 192.0.2.9\n192.0.2.2",
           "192.0.2.1\ndel sip 192.0.2.9\n192.0.2.2",
           "192.0.2.1,block,a trusted source saw it\n192.0.2.9,allow,carrier\n192.0.2.2,deny,x",
           "deny,192.0.2.1\nallow,192.0.2.9\ndeny,192.0.2.2",
           "ip;Action;owner\n192.0.2.9;Allow;x\n192.0.2.1;block;Trust\n192.0.2.2;;x",
           "{\"ip\": \"192.0.2.1\"}\n{\"ip\": \"192.0.2.9\", \"type\": \"whitelist\"}\n{\"ip\": "
           "\"192.0.2.2\"}",
           "[allow]\n192.0.2.9\n[deny]\n192.0.2.1\n192.0.2.2",
           "whitelist:\n- 192.0.2.9\nblacklist:\n- 192.0.2.1\n- 192.0.2.2",
           R"([{"ip": "192.0.2.1", "isWhitelisted": false, "allowed": 1},
               {"ip": "192.0.2.9", "isWhitelisted": true}, {"ip": "192.0.2.2"}])",
           "add blacklist 192.0.2.1\nadd whitelist 192.0.2.9\nadd other 192.0.2.2",
       }) {
    CAPTURE(std::string_view{text});
    REQUIRE(listed(text) == kTwo);
    const auto content = read_list(text, {});
    REQUIRE(content->left_out.size() == 1);
    CHECK(content->left_out[0].starts_with("list:2: 192.0.2.9 is left out, since it is marked"));
  }
  CHECK(listed("ip,action\n192.0.2.1,allow\n192.0.2.2,deny", {.trusting = true}) == "192.0.2.1");
  CHECK(listed("allow 192.0.2.1;\ndeny 192.0.2.0/30;") == "192.0.2.0 192.0.2.2/31");
  CHECK(listed(R"({"whitelist": ["192.0.2.1"], "blacklist": []})").starts_with("refused "));
  CHECK(listed(R"({"whitelist": ["192.0.2.1"]})", {.column = "whitelist"}) == "192.0.2.1");
  CHECK(listed("allow 0.0.0.0/0;\ndeny 192.0.2.0/30;") == "192.0.2.0/30");
  CHECK(
      listed("allow 192.0.2.1;") ==
      R"(refused list:1: 192.0.2.1 is left out, since it is marked "allow", and no entry remains)");
  CHECK(listed(R"([{"rule": {"value": "192.0.2.1"}, "mode": "whitelist"}])")
            .starts_with(R"(refused list: the field "mode" says the opposite)"));
}

TEST_CASE("of iptables' rules, those count that drop all SIP from a source") {
  const char* saved = R"(# Generated by iptables-save
*filter
:INPUT ACCEPT [0:0]
-A INPUT -s 203.0.113.1/32 -j ACCEPT
-A INPUT -p udp -m udp --dport 5060 -j f2b-sip
[7:420] -A f2b-sip -s 192.0.2.1/32 -j REJECT --reject-with icmp-port-unreachable
-A INPUT -s 192.0.2.2/32 -d 203.0.113.9/32 -m comment --comment "was -s 10.0.0.1" -j DROP
-A INPUT -s 203.0.113.2/32 -p tcp -m tcp --dport 22 -j DROP
-A INPUT ! -s 203.0.113.3/32 -j DROP
-A INPUT -s 203.0.113.4/32 -m hashlimit --hashlimit-above 9/sec -j DROP
-A INPUT -s 203.0.113.5/32 -j LOG
-A OUTPUT -s 203.0.113.6/32 -j DROP
COMMIT)";
  CHECK(listed(saved) == kTwo);
  CHECK(read_list(saved, {})->left_out_count == 5);
  CHECK(listed(saved, {.trusting = true}) == "203.0.113.1");
  CHECK(listed("#!/bin/sh\nsudo /sbin/iptables -I INPUT 1 -s 192.0.2.1,192.0.2.2 -j DROP\n"
               "iptables -D INPUT -s 192.0.2.9 -j DROP") == kTwo);
  CHECK(listed("-A INPUT -m iprange --src-range 192.0.2.1-192.0.2.2 -p udp -m multiport "
               "--dports 80,5000:6000 -j LOGDROP") == kTwo);
  CHECK(listed(R"(Chain INPUT (policy ACCEPT)
 pkts bytes target prot opt in out source destination
   12  3K DROP   udp  --  *  *  192.0.2.1  203.0.113.9  udp dpt:5060
    0   0 DROP   tcp  --  *  *  192.0.2.9  0.0.0.0/0    tcp dpt:22
Chain APIBAN (1 references)
target     prot opt source     destination
REJECT     all  --  192.0.2.2  anywhere     reject-with icmp-port-unreachable
RETURN     all  --  0.0.0.0/0  0.0.0.0/0)") == kTwo);
  CHECK(listed("Chain X (0 references)\nDROP all -- a.example 192.0.2.1").starts_with("!list:2: "));
}

TEST_CASE("the sets of other firewalls are read") {
  for (const char* text : {
           "table inet filter {\n set whitelist {\n  type ipv4_addr\n  elements = { 192.0.2.9 }\n "
           "}\n"
           " set scanners {\n  type ipv4_addr\n  flags timeout\n"
           "  elements = { 192.0.2.1 timeout 1h expires 2m comment \"like 192.0.2.8\",\n"
           "    192.0.2.2 counter packets 3 bytes 9 }\n }\n}",
           "table ip f {\n chain in {\n  ip saddr 192.0.2.0 counter packets 1 bytes 60 accept\n"
           "  ip saddr { 192.0.2.0/31, 192.0.2.2 } drop\n  ip saddr @scanners drop\n"
           "  ip saddr 192.0.2.8 tcp dport 22 drop\n  ip daddr 192.0.2.9 drop\n }\n}",
           "add element inet filter scanners { 192.0.2.1,192.0.2.2 }",
           "table <scanners> persist { 192.0.2.0/30 !192.0.2.0, !192.0.2.3 }",
           "/ip firewall address-list\nadd list=sip comment=\"from a log\" address=192.0.2.1\n"
           "add address=192.0.2.8 disabled=yes list=sip\nadd address=192.0.2.9 list=trusted\n"
           ":do { add address=192.0.2.2 list=sip } on-error={}",
           "ip route add blackhole 192.0.2.1\nip route add blackhole 192.0.2.2",
       }) {
    CAPTURE(std::string_view{text});
    CHECK(listed(text) == kTwo);
  }
}

TEST_CASE("the first ten faults are kept, as text") {
  std::string text = "::1\n";
  for (int i = 0; i < 1000; ++i) text += "junk\x1b\n";
  const auto content = read_list(text, {});
  CHECK(content->fault_count == 1000);
  REQUIRE(content->faults.size() == 10);
  CHECK(content->faults[9] == R"(list:11: "junk\x1b" is not an address, a prefix or a range)");
}

TEST_CASE("a table has any separator, and title rows") {
  for (const char separator : std::string_view{",;\t|:^~ "}) {
    std::string text =
        "Our export\r\nServer 203.0.113.1\r\n\r\nScore&IP&Country\r\n"
        "100&192.0.2.1&NL\r\n97&\"192.0.2.2\"&US\r\nTotal&2&\r\n";
    std::ranges::replace(text, '&', separator);
    CAPTURE(text);
    CHECK(listed(text) == kTwo);
  }
  for (const char* text :
       {"sep=;\nNote;IP\n\"a;\"\"b\"\"\n203.0.113.1\";192.0.2.1\nCase #5;192.0.2.2",
        "ip,agent\n192.0.2.1,Asterisk 1.8.32.3\nip,agent\n# 192.0.2.3,x\n192.0.2.2 (a.example),",
        ";IP;Country\n;192.0.2.1;NL\n;192.0.2.2;US\n; 192.0.2.3",
        "ip,n\n\"192.0.2.1, 192.0.2.2\",2",
        "| Name | Address |\n|---|---|\n| a b c | 192.0.2.1 |\n| d | 192.0.2.2 |",
        "n;ip\n#DIV/0!;192.0.2.1\n#N/A;192.0.2.2", "ip,length\n192.0.2.1,24\n192.0.2.2,100",
        "Note,IP\n5\" disk,192.0.2.1\n\"x,192.0.2.2"}) {
    CAPTURE(std::string_view{text});
    CHECK(listed(text) == kTwo);
  }
  CHECK(listed("n,ip\n1,192.0.2.1\n2,unknown\n192.0.2.3\n4,\n5,192.0.2.2\n6,::1\n7,::2\n8,::3") ==
        R"(192.0.2.1 192.0.2.2 ::1 ::2 ::3 !list:3: "unknown" is not an address, a prefix or a )"
        R"(range !list:4: "192.0.2.3" is in the wrong column)");
}

TEST_CASE("a first row with no address is not taken for the header") {
  CHECK(listed("ip,n\n192.0.2,1\n192.0.2.1,2\n192.0.2.2,2")
            .starts_with("192.0.2.1 192.0.2.2 !list:2: "));
  CHECK(listed("Export\nn;net;mask\n1;;\n2;;\n3;198.51.100.0;24") == "198.51.100.0/24");
  CHECK(listed("Bad IPs;;\nQuelle;2024;2025\n192.0.2.1;1;2\n192.0.2.2;1;2") == kTwo);
}

TEST_CASE("the last row of a report is no fault") {
  for (const char* text : {"Nr;IP\n1;192.0.2.1\n2;192.0.2.2\n;\nSumme;2",
                           " ip | n\n----+---\n 192.0.2.1 | 1\n 192.0.2.2 | 2\n(2 rows)\n",
                           "192.0.2.1\n192.0.2.2\n\n2 entries", "192.0.2.1\n192.0.2.2\nTotal: 2"}) {
    CAPTURE(std::string_view{text});
    CHECK(listed(text) == kTwo);
  }
  CHECK(listed("192.0.2.1\ntotal.example").starts_with("192.0.2.1 !list:2: "));
}

TEST_CASE("fields that take turns to hold the address are all read") {
  CHECK(listed(R"([{"ip": "192.0.2.1"}, {"cidr": "192.0.2.2/32"}])") == kTwo);
  CHECK(listed("IP,Range\n192.0.2.1,\n,192.0.2.2-192.0.2.2") == kTwo);
  for (const char* text : {"IP,Network\n192.0.2.1,192.0.2.0/24",
                           R"({"blocked": ["192.0.2.1"], "allowed": ["192.0.2.2"]})"}) {
    CAPTURE(std::string_view{text});
    CHECK(listed(text).contains("two columns could be the address"));
  }
}

TEST_CASE("columns may share an entry") {
  for (const char* text :
       {"Start IP,End IP,Country\n198.51.100.0,198.51.100.255,NL",
        "# first,last\n198.51.100.0,198.51.100.255", "Network;Netmask\n198.51.100.0;255.255.255.0",
        "Network Netmask\n198.51.100.0 255.255.255.0", "network,prefix_len\n198.51.100.0,24",
        "mask,note,net\n/24,a,198.51.100.0", R"([{"addr": "198.51.100.0", "len": 24}])",
        R"({"start": "198.51.100.0", "end": "198.51.100.255"})"}) {
    CAPTURE(std::string_view{text});
    CHECK(listed(text) == "198.51.100.0/24");
  }
  CHECK(listed("IPv4,IPv6\n192.0.2.1,2001:db8::1\n,2001:db8::2") ==
        "192.0.2.1 2001:db8::1 2001:db8::2");
}

TEST_CASE("where two columns could be the address, the reader says so, and takes the one named") {
  const std::string table = "time,src,dst\n1,192.0.2.1,203.0.113.1\n2,192.0.2.2,203.0.113.9";
  CHECK(listed(table).starts_with(
      R"(refused list: two columns could be the address, "src" and "dst": name one as --column)"));
  CHECK(listed(table, {.column = "SRC"}) == kTwo);
  CHECK(listed(table, {.column = "2"}) == kTwo);
  CHECK(listed(table, {.column = "src,dst"}) == "192.0.2.1 203.0.113.1 192.0.2.2 203.0.113.9");
  CHECK(
      listed(table, {.column = "source"}) ==
      R"(refused list: --column: no one column is called "source"; addresses are in "src" and "dst")");

  for (const char* text : {"192.0.2.1,203.0.113.1,5060\n192.0.2.2,203.0.113.9,5060",
                           "192.0.2.1 203.0.113.1\n192.0.2.2 203.0.113.1",
                           "Source IP  Dest IP\n192.0.2.1  203.0.113.1\n192.0.2.2  203.0.113.9",
                           "from_ip;to_ip\n192.0.2.1;203.0.113.1\n192.0.2.2;203.0.113.9",
                           R"([["192.0.2.1", "203.0.113.1"], ["192.0.2.2", "203.0.113.9"]])",
                           R"([{"1": "192.0.2.1", "to": "203.0.113.1"}, {"1": "192.0.2.2"}])"}) {
    CAPTURE(std::string_view{text});
    CHECK(listed(text).contains("two columns could be the address"));
    if (text[1] != '{') CHECK(listed(text, {.column = "1"}) == kTwo);
  }
  CHECK(listed("198.51.100.0,198.51.100.255").contains("two columns could be the address"));
  CHECK(listed("198.51.100.0,198.51.100.255,NL", {.column = "1-2"}) == "198.51.100.0/24");
  CHECK(listed("ip\n192.0.2.1\n192.0.2.2", {.column = "ip"}) == kTwo);
}

TEST_CASE("JSON has its addresses at any depth") {
  for (const char* text :
       {R"(["192.0.2.1", "192.0.2.2"])", R"({"ipaddress": ["192.0.2.1", "192.0.2.2"], "ID": "17"})",
        R"({"meta": {"v": "1.2.3"}, "errors": [], "data": [{"ip": "192.0.2.1"}, {"ip": null},
            {"ip": "192.0.2.2", "note": "after 203.0.113.1"}]})",
        "# "
        "export\n{\"cidr\":\"192.0.2.1/32\"}\n{\"cidr\":\"192.0.2.2\"}\n{\"type\":\"metadata\"}\n",
        R"({"192.0.2.1": {"score": 9}, "192.0.2.2": {"score": 7}})",
        R"({"17": {"ip": "192.0.2.1"}, "18": {"ip": "192.0.2.2"}})",
        R"([["192.0.2.1", 9], ["192.0.2.2", 7]])",
        "[{'sshd': []}, {'asterisk': ['192.0.2.1', '192.0.2.2']}]",
        "```json\n[[\"192.0.2.1\", NaN], [\"192.0.2.2\", -Infinity],]\n```"}) {
    CAPTURE(std::string_view{text});
    CHECK(listed(text) == kTwo);
  }
  CHECK(listed(R"({"prefixes": [{"ip_prefix": "192.0.2.0/24"}],
                   "ipv6_prefixes": [{"ipv6_prefix": "2001:db8::/32"}]})") ==
        "192.0.2.0/24 2001:db8::/32");
  const char* two = R"({"source": {"ip": "192.0.2.1"}, "target": {"ip": "203.0.113.1"}})";
  CHECK(listed(two).contains(R"(could be the address, "source.ip" and "target.ip")"));
  CHECK(listed(two, {.column = "source.ip"}) == "192.0.2.1");
  CHECK(listed("[\"::1\",\n\"192.0.2.300\"]").starts_with("::1 !list:2: "));
}

TEST_CASE("ipset's own format is read, with its exceptions") {
  CHECK(listed("create sip hash:net family inet hashsize 1024 maxelem 65536\n"
               "add sip 198.51.100.0/30\nadd sip 198.51.100.1 nomatch\n"
               "add sip 203.0.113.9 timeout 600 comment \"like 192.0.2.1\"\n"
               "add ports 203.0.113.10,udp:5060") ==
        "198.51.100.0 198.51.100.2/31 203.0.113.9 203.0.113.10");
  CHECK(listed("create nets hash:ip family inet netmask 24\ncreate one hash:ip\n"
               "add nets 198.51.100.0\nadd -exist one 203.0.113.0") ==
        "198.51.100.0/24 203.0.113.0");
}

TEST_CASE("a refusal that names the client is no list of one") {
  for (const char* text :
       {R"({"success": false, "ip": "192.0.2.1"})", R"({"status":"fail","query":"192.0.2.1"})",
        "192.0.2.1 has been banned from this service"}) {
    CAPTURE(std::string_view{text});
    CHECK(listed(text, {.downloaded = true}).starts_with("refused list: it is an error message"));
  }
}

TEST_CASE("a compressed or UTF-16 list reads like a plain one") {
  const std::string text = "192.0.2.1\n192.0.2.2\n";
  CHECK(listed(test::as_gzip(text)) == kTwo);
  CHECK(listed(test::as_zstd(text)) == kTwo);
  CHECK(listed(test::as_xz(text)) == kTwo);
  std::string wide = "\xff\xfe";
  for (const char c : text) wide += {c, '\0'};
  CHECK(listed(test::as_gzip(wide)) == kTwo);
  CHECK(listed(test::as_gzip(text).substr(0, 20)).starts_with("refused list: "));
}

TEST_CASE("an archive is read if it holds one file") {
  const std::string text = "192.0.2.1\n192.0.2.2\n";
  CHECK(listed(packed("zip", {"lists/drop.txt", "__MACOSX/._drop.txt"}, text)) == kTwo);
  CHECK(listed(test::as_gzip(packed("ustar", {"drop.txt"}, text))) == kTwo);
  CHECK(listed(packed("raw", {"drop.txt"}, text, "bzip2")) == kTwo);
  CHECK(listed(packed("ustar", {"nl.zone", "us.zone"}, text)).contains("several files"));
  CHECK(listed(packed("zip", {"[Content_Types].xml"}, text)).contains("export it as CSV"));
  const std::string zip = packed("zip", {"drop.txt"}, text);
  for (std::size_t size = 4; size < zip.size(); ++size) {
    const std::string read = listed(zip.substr(0, size));
    CHECK_MESSAGE((read.starts_with("refused list: ") || read == kTwo), size, ": ", read);
  }
  CHECK(listed(packed("raw", {"drop.txt"}, text, "bzip2").substr(0, 40))
            .starts_with("refused list: "));
  CHECK(out_of_archive(packed("zip", {"drop.txt"}, text), 10).error().contains("larger than"));
}

TEST_CASE("an error page, or half a download, is no list") {
  for (const char* text :
       {"<!DOCTYPE html><title>403</title>\n192.0.2.1\n", "Your IP: 192.0.2.1",
        "Rate limit exceeded\n192.0.2.1\n", "192.0.2.1 has sent too many requests",
        R"({"error": "no quota", "client": "192.0.2.1"})",
        R"({"ip": "192.0.2.1", "status": "denied"})", R"(["192.0.2.1", "192.0.2.2", "192.0)",
        "{\"ip\":\"192.0.2.1\"}\n{\"ip\" \"::1\"}\n{}"}) {
    CAPTURE(std::string_view{text});
    CHECK(listed(text, {.downloaded = true}).starts_with("refused list"));
  }
  CHECK(listed("# Report errors to us\n192.0.2.1 # access denied", {.downloaded = true}) ==
        "192.0.2.1");
}

TEST_CASE("only a /0, or a very short prefix with host bits, is too wide") {
  CHECK(listed("23.0.113.5/2") ==
        "!list:1: 23.0.113.5/2 means 0.0.0.0/2, which is 1/4 of all IPv4 addresses");
  for (const char* wide : {"0.0.0.0/0", "::/0", "0.0.0.0 0.0.0.0", "0.0.0.0-255.255.255.255",
                           "*.*.*.*", "2001:db8::1/3", "::ffff:0:0/96"}) {
    CAPTURE(std::string_view{wide});
    CHECK(read_list(wide, {})->has_wide);
    CHECK(read_list(wide, {})->entries.empty());
    CHECK(read_list(wide, {.allow_wide = true})->entries.size() == 1);
  }
  CHECK(listed("224.0.0.0/3\n23.0.113.5/8\n0.0.0.0/1") == "224.0.0.0/3 23.0.0.0/8 0.0.0.0/1");
}

TEST_CASE("a list past a limit is refused") {
  CHECK(listed("::1\n::2\n", {.max_entries = 2}) == "::1 ::2");
  CHECK(listed("::1\n::2\n::3\n", {.max_entries = 2}) ==
        "refused list:3: a list may have 2 entries");
  CHECK(listed(std::string(100'000, '[')) == "refused list:1: the JSON is nested too deeply");
}

}  // namespace
}  // namespace sipsieve::lists
