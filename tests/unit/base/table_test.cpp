#include "sipsieve/base/table.hpp"

#include <doctest/doctest.h>

#include <random>
#include <set>

namespace sipsieve {
namespace {

struct TestRecord {
  std::uint64_t id = 0;
  Link link;
};

}  // namespace

TEST_CASE("a table agrees with a set under churn, with ids that crowd together") {
  std::mt19937_64 random{7};
  Table<TestRecord> table{40};
  std::set<std::uint64_t> expected;
  int wrong = 0;
  for (int i = 0; i < 20'000; ++i) {
    const std::uint64_t id = (random() % 30 + 50) << 32 | random() % 3;
    TestRecord* row = table.find(id);
    wrong += (row != nullptr) != expected.contains(id) ? 1 : 0;
    if (row == nullptr && table.full()) row = &table.next_victim();
    if (row == nullptr) {
      expected.insert(table.add(id).id);
    } else {
      expected.erase(row->id);
      table.remove(*row);
    }
  }
  CHECK(wrong == 0);
  std::set<std::uint64_t> swept;
  for (int i = 0; i < 8; ++i) table.sweep(4, [&](const TestRecord& row) { swept.insert(row.id); });
  CHECK(swept == expected);
}

TEST_CASE("records stay where they are, and are found, as a table grows to its cap") {
  std::mt19937_64 random{7};
  Table<TestRecord> table{20'000};
  std::vector<TestRecord*> rows;
  while (!table.full()) rows.push_back(&table.add(random()));
  CHECK(rows.size() == 20'000);
  CHECK(std::ranges::all_of(rows, [&](TestRecord* row) { return table.find(row->id) == row; }));
}

TEST_CASE("a list keeps its order, newest first, as records leave it") {
  Table<TestRecord> table{4};
  Slot list = kNoSlot;
  for (const std::uint64_t id : {1, 2, 3, 4})
    push_front(table, &TestRecord::link, list, table.add(id));
  for (const std::uint64_t id : {4, 2}) take_out(table, &TestRecord::link, list, *table.find(id));
  std::vector<std::uint64_t> left;
  walk(table, &TestRecord::link, list, [&](const TestRecord& row) {
    left.push_back(row.id);
    return true;
  });
  CHECK(left == std::vector<std::uint64_t>{3, 1});
}

}  // namespace sipsieve
