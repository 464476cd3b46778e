#include <cstddef>
#include <cstdint>
#include <fstream>
#include <iterator>

#include "check.hpp"

namespace ss = sobolstream;

namespace {

double first_and_last(const double* x) { return x[0] + x[59]; }

std::vector<ss::Distribution> cube(std::size_t d) { return {d, ss::uniform(0, 1)}; }

bool names_x60(const ss::Result& result) {
  return result.warnings.size() == 1 && result.warnings[0].find("'x60'") != std::string::npos;
}

}  // namespace

TEST(two_inputs_among_sixty_get_half_each) {
  const ss::Result result = ss::analyze(first_and_last, cube(60), check::seeded(256));
  CHECK(check::near({result.total_order[0], result.total_order[59]}, {0.5, 0.5}, 0.03));
  CHECK(result.warnings.empty());
}

TEST(the_pairing_is_the_same_on_every_platform) {
  std::vector<double> last;
  const auto model = [&](const double* x) {
    last.assign(x, x + 12);
    return x[0];
  };
  ss::Options options = check::seeded(64);
  options.threads = 1;
  ss::accumulate(model, cube(12), options, 5, 6);  // whose last run is B
  std::vector<double> point(28);
  ss::Sobol(28, ss::Scramble::linear, 0).points(5, 1, point.data());
  const std::vector<std::size_t> dimensions{12, 21, 14, 13, 16, 17, 15, 20, 25, 18, 27, 23};
  for (std::size_t j = 0; j < dimensions.size(); ++j) CHECK(last[j] == point[dimensions[j]]);
}

TEST(unscrambled_columns_warn_in_a_whole_run_and_in_parts) {
  ss::Options options = check::seeded(256);
  options.sampler = ss::Sampler::sobol_plain;
  CHECK(names_x60(ss::analyze(first_and_last, cube(60), options)));
  ss::Accumulator sums = ss::accumulate(first_and_last, cube(60), options, 0, 128);
  sums.merge(ss::accumulate(first_and_last, cube(60), options, 128, 256));
  CHECK(names_x60(sums.result()));
}

TEST(released_sums_go_on_with_their_own_pairing) {
  // What `accumulate` gave for rows 0 to 128 in release 0.2.0.
  std::ifstream file(SOBOLSTREAM_TEST_DATA "/0.2.0/wide-accumulator.bin", std::ios::binary);
  const std::vector<std::uint8_t> bytes(std::istreambuf_iterator<char>(file), {});
  ss::Accumulator sums = ss::Accumulator::from_bytes(bytes);
  const ss::Options options = check::seeded(256);
  const ss::Accumulator unlike = ss::accumulate(first_and_last, cube(60), options, 128, 256);
  CHECK(check::throws<std::invalid_argument>("release 0.2.0", [&] { sums.merge(unlike); }));
  sums.merge(ss::accumulate(first_and_last, cube(60), options, 128, 256, sums));
  CHECK(check::near({sums.result().total_order[59]}, {0.124}, 5e-4));  // as that release gave
  CHECK(names_x60(sums.result()));
  CHECK(ss::accumulate(first_and_last, cube(60), options, 0, 128, unlike).merge(unlike).n() == 256);
}
