// The C interface: inputs and options.
#include <cmath>
#include <functional>
#include <limits>
#include <map>
#include <random>
#include <utility>

#include "handles.hpp"

namespace {

namespace ss = sobolstream;
using ss::detail::counted;
using ss::detail::given;
using ss::detail::guarded;
using ss::detail::parse;
using ss::detail::refuse;
using Parameters = std::vector<double>;
using Factory = std::function<ss::Distribution(const std::string& distribution, const Parameters&)>;

template <class... Numbers, std::size_t... at>
ss::Distribution spread(ss::Distribution (*make)(Numbers...), const Parameters& parameters,
                        std::index_sequence<at...> /*places*/) {
  return make(parameters[at]...);
}

template <class... Numbers>
Factory taking(const char* names, ss::Distribution (*make)(Numbers...)) {
  return [=](const std::string& name, const Parameters& parameters) {
    if (parameters.size() != sizeof...(Numbers)) {
      refuse("The distribution \"", name, "\" got ", parameters.size(), " parameters. Give ", names,
             ".");
    }
    return spread(make, parameters, std::index_sequence_for<Numbers...>());
  };
}

ss::Distribution whole_numbers(double low, double high) {
  for (const double bound : {low, high}) {
    if (bound != std::floor(bound) || std::abs(bound) > 0x1p62) {
      refuse("A bound is ", bound, ". Give whole numbers, or use \"uniform\".");
    }
  }
  return ss::integers(static_cast<std::int64_t>(low), static_cast<std::int64_t>(high));
}

ss::Distribution weighted(const std::string& /*name*/, const Parameters& parameters) {
  const auto middle = parameters.begin() + static_cast<std::ptrdiff_t>(parameters.size() / 2);
  return ss::discrete({parameters.begin(), middle}, {middle, parameters.end()});
}

ss::Distribution distribution_named(const std::string& name, const Parameters& parameters) {
  const std::map<std::string, Factory> families{
      {"beta", taking("a, b, low and high", ss::beta)},
      {"constant", taking("the value", ss::constant)},
      {"discrete", weighted},
      {"exponential", taking("the scale", ss::exponential)},
      {"gamma", taking("shape and scale", ss::gamma)},
      {"gumbel", taking("location and scale", ss::gumbel)},
      {"integers", taking("low and high", whole_numbers)},
      {"log_normal", taking("log_mean and log_sd", ss::log_normal)},
      {"log_uniform", taking("low and high", ss::log_uniform)},
      {"normal", taking("mean and sd", ss::normal)},
      {"triangular", taking("low, peak and high", ss::triangular)},
      {"truncated_normal", taking("mean, sd, low and high", ss::truncated_normal)},
      {"uniform", taking("low and high", ss::uniform)},
      {"weibull", taking("shape and scale", ss::weibull)}};
  return ss::detail::look_up("distribution", name, families)(name, parameters);
}

std::size_t position(const sobolstream_inputs* inputs, std::int64_t input) {
  const std::size_t count = given("inputs", inputs)->marginals.size();
  if (counted("input", input) >= count) {
    refuse("There is no input ", input, " among ", count, ". Count from 0.");
  }
  return static_cast<std::size_t>(input);
}

int small(const char* name, std::int64_t value) {
  if (counted(name, value) > static_cast<std::size_t>(std::numeric_limits<int>::max())) {
    refuse(name, "=", value, " is out of range. Give a much smaller number.");
  }
  return static_cast<int>(value);
}

void act(const char* kind, const char* name,
         const std::map<std::string, std::function<void()>>& setters) {
  ss::detail::look_up(kind, given("name", name), setters)();
}

}  // namespace

ss::Options ss::detail::options_for(const sobolstream_inputs* inputs, std::int64_t n,
                                    const sobolstream_options* options, bool draw_seed) {
  sobolstream_options chosen = or_defaults(options);
  chosen.n = counted("n", n);
  chosen.names = given("inputs", inputs)->names;
  // One that fits the default integer of any language, so that the run can be repeated there.
  if (draw_seed && !chosen.seed) chosen.seed = std::random_device()() >> 1;
  return chosen;
}

sobolstream_status sobolstream_inputs_new(sobolstream_inputs** inputs) {
  return ss::detail::create(inputs, [] { return sobolstream_inputs(); });
}

void sobolstream_inputs_free(sobolstream_inputs* inputs) { delete inputs; }

sobolstream_status sobolstream_inputs_add(sobolstream_inputs* inputs, const char* name,
                                          const char* distribution, const double* parameters,
                                          int64_t count) {
  return guarded([&] {
    auto& names = given("inputs", inputs)->names;
    std::string own = given("name", name);
    if (std::find(names.begin(), names.end(), own) != names.end()) {
      refuse("Two inputs are called '", own, "'. Give each its own name.");
    }
    try {
      const double* first = given("parameters", parameters);
      inputs->marginals.push_back(distribution_named(given("distribution", distribution),
                                                     {first, first + counted("count", count)}));
    } catch (const std::invalid_argument& error) {
      refuse("Input '", own, "': ", error.what());
    }
    names.push_back(std::move(own));
  });
}

sobolstream_status sobolstream_inputs_truncate(sobolstream_inputs* inputs, int64_t input,
                                               double low, double high) {
  return guarded([&] {
    const std::size_t j = position(inputs, input);
    inputs->marginals[j] = ss::truncated(inputs->marginals[j], low, high);
  });
}

sobolstream_status sobolstream_inputs_quantiles(const sobolstream_inputs* inputs, int64_t input,
                                                double* values, int64_t count) {
  return guarded([&] {
    const std::size_t j = position(inputs, input);
    const std::size_t size = counted("count", count);
    std::for_each_n(given("values", values), size, [](double p) {
      if (std::isnan(p) || p < 0 || p >= 1) refuse("A probability is ", p, ". Give one in (0, 1).");
    });
    inputs->marginals[j].quantiles(values, size);
  });
}

sobolstream_status sobolstream_options_new(sobolstream_options** options) {
  return ss::detail::create(options, [] { return sobolstream_options(); });
}

void sobolstream_options_free(sobolstream_options* options) { delete options; }

sobolstream_status sobolstream_options_set_integer(sobolstream_options* options, const char* name,
                                                   int64_t value) {
  return guarded([&] {
    given("options", options);
    act("integer option", name,
        {{"seed", [&] { options->seed = counted(name, value); }},
         {"replicates", [&] { options->replicates = small(name, value); }},
         {"sections", [&] { options->sections = small(name, value); }},
         {"emulator", [&] { options->emulator = value != 0; }},
         {"stochastic", [&] { options->stochastic = value != 0; }},
         {"threads", [&] { options->threads = small(name, value); }}});
  });
}

sobolstream_status sobolstream_options_set_real(sobolstream_options* options, const char* name,
                                                double value) {
  return guarded([&] {
    given("options", options);
    act("real option", name,
        {{"confidence", [&] { options->confidence = value; }},
         {"tol", [&] { options->tol = value; }},
         {"mean", [&] { options->mean = {value}; }}});
  });
}

sobolstream_status sobolstream_options_set_text(sobolstream_options* options, const char* name,
                                                const char* value) {
  return guarded([&] {
    given("options", options);
    given("value", value);
    const auto& firsts = ss::detail::first_names;
    const auto& totals = ss::detail::total_names;
    const auto second_order = [&] {
      const int form = parse<int>(name, value, {"none", "saltelli", "owen"});
      options->second_order = form > 0;
      options->second = form == 2 ? ss::Second::owen : ss::Second::saltelli;
    };
    act("text option", name,
        {{"sampler", [&] { options->sampler = ss::detail::parse_sampler(value); }},
         {"first",
          [&] { options->first = parse<ss::First>(name, value, {firsts.begin(), firsts.end()}); }},
         {"total",
          [&] { options->total = parse<ss::Total>(name, value, {totals.begin(), totals.end()}); }},
         {"second_order", second_order},
         {"on_failure", [&] { options->on_failure = ss::detail::parse_on_failure(value); }}});
  });
}

sobolstream_status sobolstream_options_add_group(sobolstream_options* options,
                                                 const int64_t* inputs, int64_t count) {
  return guarded([&] {
    std::vector<std::size_t> group;
    std::for_each_n(given("inputs", inputs), counted("count", count),
                    [&](std::int64_t input) { group.push_back(counted("input", input)); });
    given("options", options)->groups.push_back(std::move(group));
  });
}

sobolstream_status sobolstream_options_add_output(sobolstream_options* options, const char* name) {
  return guarded(
      [&] { given("options", options)->output_names.emplace_back(given("name", name)); });
}

sobolstream_status sobolstream_options_set_correlation(sobolstream_options* options,
                                                       const double* matrix, int64_t inputs) {
  return guarded([&] {
    const auto d = static_cast<std::size_t>(small("inputs", inputs));
    given("matrix", matrix);
    given("options", options)->correlation.assign(matrix, matrix + d * d);
  });
}
