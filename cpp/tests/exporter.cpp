// Writes results and studies into the working folder, for tests/test_cpp_export.py to read.
#include <atomic>
#include <chrono>
#include <cmath>
#include <fstream>
#include <iostream>
#include <sobolstream/sobolstream.hpp>
#include <thread>

namespace ss = sobolstream;

namespace {

std::vector<ss::Distribution> inputs() {
  return {ss::uniform(0, 1), ss::normal(1, 2), ss::uniform(2, 3)};
}

void two_outputs(const double* x, double* y) {
  y[0] = x[0] * x[1] + 0.01 * x[2];
  y[1] = x[0] + std::sin(x[1]);
}

ss::Options named(std::uint64_t n) {
  ss::Options options;
  options.n = n;
  options.seed = 3;
  options.names = {"=a", "b, \"c\"", "\xc3\xa9"};
  options.output_names = {"1e3", "lift"};
  return options;
}

template <class Result>
void write(const std::string& name, const Result& result) {
  std::ofstream(name + ".json") << ss::to_json(result);
  std::ofstream table(name + ".csv", std::ios::binary);
  ss::write_csv(table, result);
  std::ofstream(name + ".txt") << result;
}

void every_analysis() {
  const ss::Model model(two_outputs, 2);
  ss::Options options = named(1000);
  write("analyze", ss::analyze(model, inputs(), options));
  options.n = 1024;
  write("shapley", ss::shapley(model, inputs(), options));
  write("subset_indices", ss::subset_indices(model, inputs(), options, {{0, 2}, {1}}));
  write("generalized_index", ss::generalized_index(model, inputs(), options,
                                                   {{{0, 1, 2}, {1}, 1}, {{0, 1, 2}, {}, -1}}));
  write("dimensions", ss::dimensions(model, inputs(), options));
  write("extremes", ss::extremes(model, inputs(), options));
  write("derivative_bounds", ss::derivative_bounds(model, inputs(), options));
  write("morris", ss::morris(model, inputs(), options));
  write("screen", ss::screen(model, inputs(), options));
  options.second_order = true;
  write("second_order", ss::analyze(model, inputs(), options));
}

/// Runs a study to its end, or goes on with a saved one. Run 7 fails if that is allowed.
void run_study(const std::string& path, const ss::Options& options) {
  auto study = std::filesystem::exists(path) ? ss::Study::load(path, inputs(), options)
                                             : ss::Study(inputs(), options, 2);
  std::size_t runs = 0;
  for (; const auto run = study.ask(); ++runs) {
    double y[2];
    two_outputs(run->x.data(), y);
    if (run->id == 7 && options.on_failure == ss::OnFailure::drop) y[0] = NAN;
    study.tell(run->id, y);
  }
  study.save(path);
  if (!options.emulator) write(path, study.result());
  std::cout << runs;
}

/// Its calls share one variable, as those of a Fortran model share a large local array.
void shared_state(int threads) {
  static std::atomic<double> shared;
  const auto model = [](const double* x) {
    shared = x[0];
    std::this_thread::sleep_for(std::chrono::microseconds(1));
    return shared + 0.1 * x[1];
  };
  ss::Options options;
  options.n = 2048;
  options.seed = 0;
  options.threads = threads;
  for (const auto& each : ss::analyze(model, inputs(), options).diagnostics) {
    std::cout << each.code << "\n";
  }
}

}  // namespace

int main(int count, char** arguments) try {
  const std::string task = arguments[1];
  const auto size = count > 2 ? std::stoul(arguments[2]) : 0;
  ss::Options options = named(size);
  options.emulator = task == "emulator";
  if (task == "dropping") options.on_failure = ss::OnFailure::drop;
  if (task == "analyses") {
    every_analysis();
  } else if (task == "threads") {
    shared_state(static_cast<int>(size));
  } else {
    run_study("study", options);
  }
} catch (const std::exception& error) {
  std::cout << error.what();
}
