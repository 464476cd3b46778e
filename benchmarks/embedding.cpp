// The measurements of embedding.py that need C++. Each prints its figures on one line.
#include <chrono>
#include <cstdio>
#include <fstream>
#include <sobolstream/sobolstream.hpp>
#include <string>

namespace {

namespace ss = sobolstream;

template <class Work>
double seconds(Work work) {
  const auto began = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
}

double peak_megabytes() {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != "VmHWM:") continue;
  double kilobytes = 0;
  status >> kilobytes;
  return kilobytes / 1000;
}

void ask_and_tell() {
  ss::Options options;
  options.n = 1 << 18;
  ss::Study study({8, ss::normal(0, 1)}, options);
  const double took = seconds([&] {
    while (const auto run = study.ask()) study.tell(run->id, run->x.data());
  });
  std::printf("%g\n", took / static_cast<double>(study.result().evaluations));
}

void field(bool own_loop) {
  constexpr std::size_t cells = 100000;
  const std::vector inputs(5, ss::uniform(0, 1));
  const auto model = [](const double* x, double* y) {
    for (std::size_t k = 0; k < cells; ++k) y[k] = x[k % 5] + x[0] * x[1];
  };
  ss::Options options;
  options.n = 128;
  options.sections = 1;
  if (own_loop) {
    ss::Study study(inputs, options, cells);
    std::vector<double> y(cells);
    while (const auto run = study.ask()) {
      model(run->x.data(), y.data());
      study.tell(run->id, y.data());
      if (run->id == 7 * 100 + 5) study.save("field.study");  // when it holds the most runs
    }
    static_cast<void>(study.result());
    const auto size = static_cast<double>(std::filesystem::file_size("field.study"));
    std::printf("%g ", size / 1e6);
  } else {
    ss::analyze({model, cells}, inputs, options);
  }
  std::printf("%g\n", peak_megabytes());
}

/// Adds 64 rows of 500 outputs, this many at a time.
void updates(std::size_t rows) {
  constexpr std::size_t d = 8;
  constexpr std::size_t outputs = 500;
  const std::vector<double> y(64 * outputs * d, 1.0);
  ss::Accumulator sums(d, {outputs});
  for (std::size_t done = 0; done < 64 && rows > 0; done += rows) {
    sums.update({rows, y.data(), y.data(), y.data()});
  }
}

}  // namespace

int main(int argc, char** argv) {
  const std::string what = argc > 1 ? argv[1] : "";
  if (what == "ask") ask_and_tell();
  if (what == "study" || what == "analyze") field(what == "study");
  if (what == "updates" && argc > 2) updates(std::stoul(argv[2]));
}
