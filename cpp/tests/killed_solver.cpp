// tests/test_own_loop.py kills and restarts this. It keeps many runs out, and answers any of them.
#include <cstdio>
#include <random>
#include <sobolstream/sobolstream.hpp>

int main() {
  namespace ss = sobolstream;
  const std::vector inputs{ss::normal(1, 2), ss::uniform(0, 3), ss::uniform(-1, 1)};
  ss::Options options;
  options.n = 2048;
  options.seed = 3;
  options.groups = {{0, 2}};
  auto study = std::filesystem::exists("s") ? ss::Study::load("s", inputs, options)
                                            : ss::Study(inputs, options, 2);
  std::mt19937 random(std::random_device{}());
  std::vector<ss::Run> out;
  for (int told = 1; !study.done(); ++told) {
    for (std::optional<ss::Run> run; out.size() < 50 && (run = study.ask());) out.push_back(*run);
    std::swap(out[random() % out.size()], out.back());
    const std::vector<double>& x = out.back().x;
    const double y[] = {x[0] * x[1], x[1] + x[2]};
    study.tell(out.back().id, y);
    out.pop_back();
    if (told % 97 > 0) continue;
    study.save("s");
    std::printf("saved %d\n", static_cast<int>(study.n()));
    static_cast<void>(std::fflush(stdout));
    if (std::getchar() == EOF) return 1;
  }
  const ss::Result result = study.result();
  for (const auto& values :
       {result.first_order, result.total_order_ci.high, result.aggregated().total_order}) {
    for (const double value : values) std::printf("%.17g ", value);
  }
}
