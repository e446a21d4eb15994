// Input: the columns of a row of state.db. Each is a byte for its size and its bytes, or 255 and a
// number of eight bytes.
#include "store/records.hpp"
#include "support/packets.hpp"
#include "target.hpp"

namespace sipsieve::fuzz {
namespace {

constexpr unsigned kNumberColumn = 255;

template <typename Visit>
void with_row(std::string_view input, Visit visit) {
  constexpr int kColumns = 18;
  static store::SqliteConnection connection{":memory:"};
  const auto bind = [&input](store::SqlParameters& parameters) {
    for (int column = 0; column < kColumns; ++column) {
      const unsigned size = take_number(input);
      if (size != kNumberColumn) {
        parameters << store::Blob{take_bytes(input, size)};
        continue;
      }
      const std::uint64_t high = take_number(input, 4);
      parameters << static_cast<std::int64_t>(high << 32 | take_number(input, 4));
    }
  };
  connection.run("SELECT ?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?", bind, [&](store::Row& row) {
    visit(row);
    return false;
  });
  require(connection.finish().has_value(), "any columns make a row");
}

void run_stored_row(std::string_view input) {
  const store::Timeline timeline{1'000'000, Instant{1h}};
  with_row(input, [&](store::Row& row) {
    const auto block = store::read_block(row, timeline);
    if (!block) return;
    require(is_text(block->reason) && is_text(limit_name(block->limit)), "a block's text is text");
    require(!block->target.is_endpoint() || block->target.transport, "a port has a transport");
  });
  with_row(input, [&](store::Row& row) { store::read_standing(row, timeline); });
  with_row(input, [&](store::Row& row) {
    const auto offence = store::read_failure_offence(row, timeline);
    require(!offence || offence->names.size() <= policy::FailureOffence::kMostNames,
            "the cap on names holds");
  });
  const std::vector<Instant> times = store::split_times(input, timeline);
  require(store::split_times(store::join_times(times, timeline), timeline) == times,
          "times that were read can be stored again");
}

Seeds stored_row_seeds() {
  const auto text = [](std::string_view bytes) {
    return static_cast<char>(bytes.size()) + std::string{bytes};
  };
  const std::string number = static_cast<char>(kNumberColumn) + test::big_endian(7, 8);
  const store::TargetKey key{policy::Target::of(net::Prefix::of(net::Address::v4(0xc000'0207)))};
  const std::string address = text(key.blob().bytes);
  return {address + text("all") + text("alone") + number + number + number + text("device") +
              text("1@a") + text("per_minute.invites"),
          text("granted") + address + number + number,
          address + number + number + number + number + number + text("00000000000000ff"),
          "1000 -5 9223372036854775807 "};
}

}  // namespace

const FuzzTarget kStoredRows{"stored_rows", stored_row_seeds, run_stored_row};

}  // namespace sipsieve::fuzz
