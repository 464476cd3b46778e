// A solver that owns its loop. Kill it at any time, and it goes on from its checkpoint.
#include <fstream>
#include <iostream>
#include <sobolstream/sobolstream.hpp>

int main() {
  namespace ss = sobolstream;
  const std::vector inputs{ss::normal(900, 100), ss::uniform(1.8, 2.2), ss::uniform(0, 9)};
  ss::Options options;
  options.n = 4096;
  options.seed = 0;
  options.names = {"load", "length", "paint"};
  options.output_names = {"moment"};
  auto study = std::filesystem::exists("beam.study")
                   ? ss::Study::load("beam.study", inputs, options)
                   : ss::Study(inputs, options);
  while (const auto run = study.ask()) {
    const double moment = (run->x[0] + run->x[2]) * run->x[1];  // the solver's work
    study.tell(run->id, &moment);
    if (run->id % 1000 == 0) study.save("beam.study");
  }
  study.save("beam.study");
  std::cout << study.result();
  std::ofstream("beam.json") << ss::to_json(study.result());
}
