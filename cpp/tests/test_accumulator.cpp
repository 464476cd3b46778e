#include <algorithm>
#include <random>

#include "check.hpp"
#include "support/bytes.hpp"

namespace ss = sobolstream;

namespace {

/// Ishigami on rows [start, start + rows) of the sample that `analyze` uses with seed 0.
void add_rows(ss::Accumulator& sums, std::uint64_t start, std::size_t rows) {
  std::vector<double> x(rows * 6);
  ss::Sobol(6).points(start, rows, x.data());
  check::ishigami_inputs()[0].quantiles(x.data(), x.size());
  std::vector<double> y(rows * 5);
  for (std::size_t r = 0; r < rows; ++r) {
    const double* a = &x[r * 6];
    y[r] = check::ishigami(a);
    y[rows + r] = check::ishigami(a + 3);
    for (std::size_t i = 0; i < 3; ++i) {
      double ab[] = {a[0], a[1], a[2]};
      ab[i] = a[3 + i];
      y[(2 + i) * rows + r] = check::ishigami(ab);
    }
  }
  sums.update({rows, y.data(), y.data() + rows, y.data() + 2 * rows, nullptr, nullptr, start});
}

}  // namespace

TEST(any_split_through_bytes_equals_the_whole) {
  const auto options = check::seeded(1024);
  const auto whole = ss::analyze(check::ishigami, check::ishigami_inputs(), options);
  std::mt19937 random(1);  // NOLINT(*-msc*, *-random-generator-seed): a test must repeat
  for (int trial = 0; trial < 10; ++trial) {
    const std::uint64_t cut = random() % 1025;
    ss::Accumulator own(3);
    add_rows(own, cut, 1024 - cut);
    const auto rest = ss::accumulate(check::ishigami, check::ishigami_inputs(), options, 0, cut);
    own.merge(ss::Accumulator::from_bytes(rest.to_bytes()));
    CHECK(check::same(own.result(), whole, 1e-12));
  }
}

TEST(parts_of_different_samples_are_refused) {
  auto options = check::seeded(1024);
  auto inputs = check::ishigami_inputs();
  auto sums = ss::accumulate(check::ishigami, inputs, options, 0, 100);
  const auto merge_next = [&] {
    const auto part = ss::accumulate(check::ishigami, inputs, options, sums.n(), sums.n() + 100);
    sums.merge(ss::Accumulator::from_bytes(part.to_bytes()));
  };
  merge_next();
  CHECK(sums.result().seed == 0U);
  options.seed = 1;
  CHECK(check::throws<std::invalid_argument>("different samples", merge_next));
  options.seed = 0;
  inputs[2] = ss::uniform(-3, 3);
  CHECK(check::throws<std::invalid_argument>("different samples", merge_next));
}

TEST(a_refused_call_changes_nothing) {
  ss::Accumulator sums(3);
  add_rows(sums, 0, 100);
  const auto before = sums.to_bytes();
  const ss::Accumulator copy = sums;
  CHECK(check::throws<std::invalid_argument>("Row 99", [&] { add_rows(sums, 99, 5); }));
  CHECK(check::throws<std::invalid_argument>("Row 0", [&] { sums.merge(copy); }));
  CHECK(
      check::throws<std::invalid_argument>("same shape", [&] { sums.merge(ss::Accumulator(2)); }));
  const std::vector<double> nans(3, std::nan(""));
  CHECK(check::throws<ss::ModelError>(
      "row 100", [&] { sums.update({1, nans.data(), nans.data(), nans.data()}); }));
  CHECK(
      check::throws<std::invalid_argument>("f_bc", [&] { return sums.result({ss::First::owen}); }));
  CHECK(sums.to_bytes() == before && sums.n() == 100);
}

TEST(damaged_bytes_never_crash_even_under_a_right_checksum) {
  ss::Accumulator sums(3);
  add_rows(sums, 5, 40);
  const auto good = sums.to_bytes();
  std::mt19937 random(2);  // NOLINT(*-msc*, *-random-generator-seed): a test must repeat
  int refused = 0;
  for (int trial = 0; trial < 1500; ++trial) {
    auto bytes = good;
    bytes[random() % (trial % 2 == 0 ? 100 : 450)] = static_cast<std::uint8_t>(random());
    if (trial % 5 == 0) bytes.resize(8 + random() % (bytes.size() - 8));
    const std::uint64_t crc = ss::detail::crc32(bytes.data(), bytes.size() - 8);
    for (std::size_t i = 0; i < 8; ++i) {
      bytes[bytes.size() - 8 + i] = static_cast<std::uint8_t>(crc >> 8 * i);
    }
    try {
      CHECK(!ss::Accumulator::from_bytes(bytes).result().first_order.empty());
    } catch (const std::invalid_argument&) {
      ++refused;
    } catch (const std::range_error&) {
      ++refused;
    }
  }
  CHECK(refused > 500);
}
