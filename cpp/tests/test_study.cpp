#include <algorithm>
#include <filesystem>
#include <fstream>
#include <limits>
#include <random>
#include <set>
#include <thread>

#include "check.hpp"

namespace {

namespace fs = std::filesystem;
namespace ss = sobolstream;
using Refusal = std::invalid_argument;

/// A new folder that lasts as long as this object.
struct Folder {
  fs::path path = fs::temp_directory_path() / ("study-" + std::to_string(std::random_device()()));
  Folder() { fs::create_directory(path); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    fs::remove_all(path, ignored);
  }
};

ss::Run next(ss::Study& study) {
  const auto run = study.ask();
  if (!run) throw std::logic_error("there is no run to give");
  return *run;
}

void answer(ss::Study& study, const ss::Run& run) {
  const double y = check::ishigami(run.x.data());
  study.tell(run.id, &y);
}

/// Keeps up to 40 runs out, and answers them at random. Now and then it saves and loads.
ss::Result shuffled(const std::vector<ss::Distribution>& inputs, const ss::Options& options) {
  const Folder folder;
  std::seed_seq seed{options.n};
  std::mt19937 random(seed);
  ss::Study study(inputs, options);
  std::vector<ss::Run> out;
  std::set<std::uint64_t> told;
  while (!study.done()) {
    for (std::optional<ss::Run> run; out.size() < 40 && (run = study.ask());) out.push_back(*run);
    std::swap(out.at(random() % out.size()), out.back());
    answer(study, out.back());
    CHECK(told.insert(out.back().id).second);
    out.pop_back();
    if (random() % 1000 == 0) {
      study.save(folder.path / "s");
      study = ss::Study::load(folder.path / "s", inputs, options);
      out.clear();
    }
  }
  CHECK(out.empty() && !study.ask());
  CHECK(told.size() == study.result().evaluations);
  return study.result();
}

void check_equals_analyze(const ss::Options& options,
                          const std::vector<ss::Distribution>& inputs = check::ishigami_inputs()) {
  const ss::Result expected = ss::analyze(check::ishigami, inputs, options);
  const ss::Result found = shuffled(inputs, options);
  CHECK(check::same(found, expected, 1e-12));
  CHECK(check::near(found.second_order, expected.second_order, 1e-12));
  CHECK(found.names == expected.names && found.warnings == expected.warnings);
  CHECK(found.converged == expected.converged && found.evaluations == expected.evaluations);
}

TEST(a_study_equals_analyze_for_every_estimator) {
  for (int first = 0; first <= static_cast<int>(ss::First::rbd); ++first) {
    ss::Options options = check::seeded(256);
    options.first = static_cast<ss::First>(first);
    options.total = static_cast<ss::Total>(1 + first % static_cast<int>(ss::Total::vars));
    if (options.first == ss::First::oracle || options.first == ss::First::double_oracle) {
      options.mean = {3.5};
    }
    check_equals_analyze(options);
  }
}

TEST(a_study_equals_analyze_for_every_option) {
  const std::vector<void (*)(ss::Options&)> changes{
      [](ss::Options& o) { o.groups = {{0, 2}}; },
      [](ss::Options& o) { o.names = {"a", "b", "a longer name"}; },
      [](ss::Options& o) { o.correlation = {1, 0.5, 0, 0.5, 1, 0, 0, 0, 1}; },
      [](ss::Options& o) { o.replicates = 3; },
      [](ss::Options& o) { o.sections = 5; },
      [](ss::Options& o) { o.sections = 1; },
      [](ss::Options& o) { o.second_order = true; },
      [](ss::Options& o) { o.sampler = ss::Sampler::lhs; },
      [](ss::Options& o) { o.tol = 1e-9; },
      [](ss::Options& o) {
        o.n = 1 << 20;
        o.tol = 0.06;
      }};
  for (const auto change : changes) {
    ss::Options options = check::seeded(1000);
    change(options);
    check_equals_analyze(options);
  }
  check_equals_analyze(check::seeded(256), {ss::normal(0, 1), ss::constant(1), ss::integers(1, 3)});
}

TEST(a_study_refuses_repeated_and_unknown_ids) {
  ss::Study study(check::ishigami_inputs(), check::seeded(4096));
  const ss::Run first = next(study);
  const double nan = std::numeric_limits<double>::quiet_NaN();
  CHECK(check::throws<Refusal>("unknown", [&] { answer(study, {1, first.x}); }));
  CHECK(check::throws<Refusal>("unknown", [&] { study.fail(~std::uint64_t{0}); }));
  CHECK(check::throws<ss::ModelError>("run 0, at x1=", [&] { study.tell(first.id, &nan); }));
  answer(study, first);
  CHECK(check::throws<Refusal>("already", [&] { answer(study, first); }));
  while (const auto run = study.ask()) answer(study, *run);
  CHECK(check::throws<Refusal>("already", [&] { answer(study, first); }));
  CHECK(check::throws<Refusal>("already", [&] { study.fail(first.id); }));
}

TEST(a_failed_run_is_asked_again_but_not_for_ever) {
  ss::Study study(check::ishigami_inputs(), check::seeded(64));
  const ss::Run first = next(study);
  for (int attempt = 1; attempt < 10; ++attempt) {
    study.fail(first.id);
    CHECK(check::throws<Refusal>("already", [&] { study.fail(first.id); }));
    CHECK(next(study).x == first.x);
  }
  CHECK(check::throws<ss::ModelError>("10 times", [&] { study.fail(first.id); }));
  while (const auto run = study.ask()) answer(study, *run);
  CHECK(study.done() && study.result().failed == 0);
}

TEST(dropped_runs_are_saved_and_can_be_retried) {
  const Folder folder;
  const auto inputs = check::ishigami_inputs();
  ss::Options options = check::seeded(4096);
  options.on_failure = ss::OnFailure::drop;
  const auto failing = [](const double* x) { return x[0] > 3 ? std::nan("") : check::ishigami(x); };
  ss::Study study(inputs, options);
  while (const auto run = study.ask()) {
    const double y = failing(run->x.data());
    study.tell(run->id, &y);
  }
  study.save(folder.path / "s");
  study = ss::Study::load(folder.path / "s", inputs, options);
  CHECK(study.done() && study.result().failed > 0);
  CHECK(check::same(study.result(), ss::analyze(failing, inputs, options), 1e-12));
  CHECK(study.retry() > 0 && !study.done());
  while (const auto run = study.ask()) answer(study, *run);
  CHECK(check::same(study.result(), ss::analyze(check::ishigami, inputs, options), 1e-12));
}

TEST(loading_refuses_other_inputs_or_options) {
  const Folder folder;
  const fs::path path = folder.path / "s";
  const std::vector inputs{ss::uniform(1e9, 1e9 + 1), ss::discrete({1, 2}), ss::normal(0, 1)};
  ss::Study study(inputs, check::seeded(64));
  while (const auto run = study.ask()) answer(study, *run);
  study.save(path);

  const auto refuses = [&](const char* words, auto change) {
    auto other_inputs = inputs;
    ss::Options options = check::seeded(64);
    change(other_inputs, options);
    return check::throws<Refusal>(words, [&] { ss::Study::load(path, other_inputs, options); });
  };
  CHECK(refuses("input 'x1'", [](auto& x, auto&) { x[0] = ss::uniform(1e9, 1e9 + 2); }));
  CHECK(refuses("input 'x2'", [](auto& x, auto&) { x[1] = ss::discrete({1, 2}, {0.501, 0.499}); }));
  CHECK(refuses("number of inputs", [](auto& x, auto&) { x.pop_back(); }));
  CHECK(refuses("seed is 0", [](auto&, auto& o) { o.seed = 1; }));
  CHECK(refuses("estimator", [](auto&, auto& o) { o.first = ss::First::janon; }));
  CHECK(refuses("groups", [](auto&, auto& o) { o.groups = {{0, 1}}; }));
  CHECK(refuses("called x1", [](auto&, auto& o) { o.names = {"a", "b", "c"}; }));
  CHECK(refuses("sections", [](auto&, auto& o) { o.sections = 8; }));
  CHECK(refuses("past n=32", [](auto&, auto& o) { o.n = 32; }));

  ss::Options longer = check::seeded(128);
  longer.seed.reset();
  study = ss::Study::load(path, inputs, longer);
  CHECK(study.n() == 64 && next(study).id == 320);
}

TEST(a_damaged_study_is_refused_and_a_failed_save_loses_nothing) {
  const Folder folder;
  const fs::path path = folder.path / "s";
  ss::Options options = check::seeded(64);
  options.sections = 1;
  const auto load = [&] { ss::Study::load(path, check::ishigami_inputs(), options); };
  CHECK(check::throws<std::system_error>("Cannot read", load));
  ss::Study study(check::ishigami_inputs(), options);
  answer(study, next(study));
  CHECK(check::throws<std::system_error>("Cannot write", [&] { study.save(path / "no" / "s"); }));
  std::ofstream(folder.path / ".s.123.saving") << "left by a killed writer";
  study.save(path);
  CHECK(std::distance(fs::directory_iterator(folder.path), {}) == 1);

  std::ifstream file(path, std::ios::binary);
  const std::string whole{std::istreambuf_iterator<char>(file), {}};
  file.close();
  for (std::size_t at = 0; at < whole.size(); at += 37) {
    std::string flipped = whole;
    flipped[at] ^= 4;
    for (const std::string& damaged : {whole.substr(0, at), flipped}) {
      std::ofstream(path, std::ios::binary) << damaged;
      CHECK(check::throws<Refusal>("Cannot resume", load));
    }
  }
}

TEST(a_second_writer_is_refused_and_the_first_keeps_its_runs) {
  const Folder folder;
  const fs::path path = folder.path / "s";
  const ss::Options options = check::seeded(64);
  ss::Study first(check::ishigami_inputs(), options);
  first.save(path);
  auto second = ss::Study::load(path, check::ishigami_inputs(), options);
  while (const auto run = first.ask()) answer(first, *run);
  first.save(path);
  answer(second, next(second));
  CHECK(check::throws<Refusal>("another writer", [&] { second.save(path); }));
  CHECK(ss::Study::load(path, check::ishigami_inputs(), options).n() == 64);
}

TEST(the_outputs_keep_their_names_and_their_order) {
  const Folder folder;
  const fs::path path = folder.path / "s";
  const std::vector inputs(2, ss::uniform(0, 1));
  ss::Options options = check::seeded(64);
  options.output_names = {"p", "q"};
  ss::Study study(inputs, options, 2);
  while (const auto run = study.ask()) study.tell(run->id, run->x.data());
  study.save(path);
  CHECK(ss::Study::load(path, inputs, check::seeded(64)).result().output_names ==
        options.output_names);
  options.output_names = {"q", "p"};
  CHECK(check::throws<Refusal>("outputs are called",
                               [&] { ss::Study::load(path, inputs, options); }));
}

TEST(threads_may_share_a_study) {
  const ss::Options options = check::seeded(2048);
  ss::Study study(check::ishigami_inputs(), options);
  const auto work = [&] {
    while (const auto run = study.ask()) answer(study, *run);
  };
  std::thread other(work);
  work();
  other.join();
  CHECK(check::same(study.result(), ss::analyze(check::ishigami, check::ishigami_inputs(), options),
                    1e-12));
}

TEST(a_file_of_format_version_1_opens) {
  ss::Options options = check::seeded(512);
  options.names = {"a", "b", "c"};
  const auto inputs = check::ishigami_inputs();
  auto study = ss::Study::load(SOBOLSTREAM_TEST_DATA "/core-study-v1.bin", inputs, options);
  CHECK(study.n() == 399);
  while (const auto run = study.ask()) answer(study, *run);
  CHECK(check::same(study.result(), ss::analyze(check::ishigami, inputs, options), 1e-12));
}

}  // namespace
