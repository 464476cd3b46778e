// Saves an unfinished study to the given path, and prints the numbers that it goes on to.
// tests/released_store.py runs it once for each release.
#include <cstdio>

#include "released_study.hpp"

int main(int count, char** arguments) {
  if (count != 2) return 2;
  released::started_study().save(arguments[1]);
  auto study = sobolstream::Study::load(arguments[1], released::inputs(), released::options());
  for (const double number : released::finish(study)) std::printf("%.17g\n", number);
}
