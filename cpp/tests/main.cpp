// Runs the tests on every instruction set that the machine has. An argument keeps only those whose
// names hold it.
#include <cstdio>
#include <cstring>
#include <utility>

#include "check.hpp"
#include "kernels/dispatch.hpp"

namespace {

auto& tests() {
  static std::vector<std::pair<const char*, void (*)()>> all;
  return all;
}

}  // namespace

bool check::add(const char* name, void (*test)()) noexcept {
  tests().emplace_back(name, test);
  return true;
}

int main(int count, char** arguments) {
  int passed = 0;
  int failed = 0;
  for (const std::string& instruction_set : sobolstream::kernels::available()) {
    sobolstream::kernels::select(instruction_set);
    for (const auto& [name, test] : tests()) {
      if (count > 1 && std::strstr(name, arguments[1]) == nullptr) continue;
      try {
        test();
        ++passed;
      } catch (const std::exception& error) {
        std::printf("%s (%s): %s\n", name, instruction_set.c_str(), error.what());
        ++failed;
      }
    }
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed == 0 && passed > 0 ? 0 : 1;
}
