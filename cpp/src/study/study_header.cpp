#include "study_header.hpp"

#include <algorithm>
#include <cmath>

#include "sampling/marginal.hpp"
#include "support/message.hpp"
#include "support/words.hpp"

namespace sobolstream::detail {
namespace {

constexpr std::size_t probed_quantiles = 32;
constexpr int usual_sections = 32;

const Problem& problem_of(const StudyState& state) {
  return state.plan.analysis().design->problem();
}

std::string estimator(const char* name) {
  return std::string(name) == "none" ? "null" : json_text(name);
}

std::string arguments_of(const Options& options) {
  std::vector<std::string> arguments;
  if (!options.emulator) {
    const bool is_owens = options.second == Second::owen;
    const std::string pair =
        json_list({estimator(name_of(options.first)), estimator(name_of(options.total))});
    arguments = {"[" + pair + "]", !options.second_order ? "false"
                                   : is_owens            ? "\"owen\""
                                                         : "true"};
  }
  if (options.stochastic) arguments.emplace_back("\"stochastic\"");
  return json_list(arguments);
}

/// Only the groups that the user gave, each with its name and its members.
std::string groups_of(const StudyState& state) {
  const Problem& problem = problem_of(state);
  const std::vector<std::string> names = problem.group_names();
  std::vector<std::string> groups;
  for (std::size_t g = 0; g < state.options.groups.size(); ++g) {
    const auto member = [&](std::size_t j) { return json_text(problem.names[j]); };
    groups.push_back(json_list({json_text(names[g]), json_list(problem.groups[g], member)}));
  }
  return json_list(groups);
}

std::string correlation_of(const std::vector<double>& flat, std::size_t d) {
  std::vector<std::string> rows;
  for (auto row = flat.begin(); row != flat.end(); row += static_cast<std::ptrdiff_t>(d)) {
    rows.push_back(json_list(std::vector(row, row + static_cast<std::ptrdiff_t>(d)), json_number));
  }
  return rows.empty() ? "null" : json_list(rows);
}

/// Those that every saved study has, at 0.05, 0.2, ..., 0.95.
std::vector<double> seven_quantiles(const Problem& problem, std::size_t input) {
  std::vector<double> values(7);
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = i == 6 ? 0.95 : static_cast<double>(i) * ((0.95 - 0.05) / 6) + 0.05;  // as NumPy
  }
  problem.to_values(input, values.data(), values.size());
  return values;
}

void add_inputs(const Problem& problem, JsonFields& fields) {
  std::vector<std::string> descriptions, quantiles, kinds, probes;
  for (std::size_t j = 0; j < problem.size(); ++j) {
    const Marginal& marginal = Marginal::of(problem.inputs[j]);
    const bool is_family = !marginal.custom && marginal.support.empty();
    const Probes own = Probes::of(problem, j);
    descriptions.push_back(marginal.description());
    quantiles.push_back(json_list(seven_quantiles(problem, j), json_number));
    kinds.emplace_back(
        is_family && marginal.family.family == kernels::Family::integers ? "\"int\"" : "\"float\"");
    probes.push_back(
        json_list({json_list(own.quantiles, json_number), json_list(own.table, json_number)}));
  }
  fields.insert(fields.end(), {{"distributions", json_list(descriptions)},
                               {"quantiles", json_list(quantiles)},
                               {"kinds", json_list(kinds)},
                               {"probes", json_list(probes)}});
}

std::string report_of(const StudyState& state) {
  const Options& options = state.options;
  JsonFields report{{"planned", text(options.tol || options.emulator ? 0 : options.n)}};
  if (!options.output_names.empty()) {
    report.emplace_back("output_names", json_list(options.output_names, json_text));
  }
  std::string mean = options.mean.empty() ? "null" : json_number(options.mean[0]);
  if (options.mean.size() > 1) mean = json_list(options.mean, json_number);
  report.emplace_back("estimators", json_object({{"first", estimator(name_of(options.first))},
                                                 {"total", estimator(name_of(options.total))},
                                                 {"mean", mean}}));
  return json_object(report);
}

std::vector<double> numbers_in(const Json& list) {
  std::vector<double> values;
  for (const Json& item : list.items()) values.push_back(item.number());
  return values;
}

/// Python keeps only the seven quantiles when it saves a study again.
bool same_distribution(const Json& saved, const Problem& problem, std::size_t j) {
  if (saved["probes"].is_null()) {
    return same_quantiles(numbers_in(saved["quantiles"].items().at(j)),
                          seven_quantiles(problem, j));
  }
  const std::vector<Json>& then = saved["probes"].items().at(j).items();
  const Probes now = Probes::of(problem, j);
  return same_quantiles(numbers_in(then.at(0)), now.quantiles) &&
         numbers_in(then.at(1)) == now.table;
}

bool same_groups(const Json& saved, const Json& ours) {
  // Python may have named them otherwise.
  const auto same = [](const Json& a, const Json& b) {
    return a.items().at(1).equals(b.items().at(1));
  };
  return std::equal(saved.items().begin(), saved.items().end(), ours.items().begin(),
                    ours.items().end(), same);
}

}  // namespace

Probes Probes::of(const Problem& problem, std::size_t input) {
  // From 3e-4 to 1 - 3e-4, and denser in the tails. A rare value of a table can lie between two.
  const Marginal& marginal = Marginal::of(problem.inputs[input]);
  Probes probes{std::vector<double>(probed_quantiles), marginal.support};
  for (std::size_t i = 0; i < probed_quantiles; ++i) {
    probes.quantiles[i] = 1 / (1 + std::exp(8 - 0.52 * static_cast<double>(i)));
  }
  problem.to_values(input, probes.quantiles.data(), probed_quantiles);
  for (const double p : marginal.cumulative) probes.table.push_back(std::round(p * 0x1p32));
  return probes;
}

bool same_quantiles(const std::vector<double>& one, const std::vector<double>& other) {
  const double spread = other.back() - other.front();
  return std::equal(one.begin(), one.end(), other.begin(), other.end(), [&](double a, double b) {
    return std::abs(a - b) <= 1e-10 * spread + 1e-14 * std::abs(b);
  });
}

void refuse_other_study(const std::string& what) {
  refuse("It is of a study with other inputs or options: ", what,
         ". Give the same ones again, or another path for a new study.");
}

JsonFields header_of(const StudyState& state) {
  const RunOptions& run = state.plan.options();
  const Problem& problem = problem_of(state);
  JsonFields fields{{"analysis", state.options.emulator ? "\"emulator\"" : "\"indices\""},
                    {"arguments", arguments_of(state.options)},
                    {"seed", text(state.plan.seed())},
                    {"sampler", json_text(name_of(run.sampler))},
                    {"replicates", text(run.replicates)},
                    {"size", text(run.sampler == Sampler::lhs ? run.n : 0)},
                    {"names", json_list(problem.names, json_text)},
                    {"groups", groups_of(state)},
                    {"correlation", correlation_of(run.correlation, problem.size())},
                    {"confidence", json_number(run.confidence)},
                    {"on_failure", state.drops() ? "\"drop\"" : "\"raise\""},
                    {"report", report_of(state)}};
  if (state.plan.pairing() == Pairing::matched) fields.emplace_back("pairing", "\"matched\"");
  if (run.sections != usual_sections) fields.emplace_back("sections", text(run.sections));
  if (problem.has_copula_within_groups()) fields.emplace_back("copula_within_groups", "true");
  if (const Constraint& constraint = problem.constraint) {
    const auto name = [&](std::size_t j) { return json_text(problem.names[j]); };
    fields.emplace_back("constraint", json_object({{"inputs", json_list(constraint.inputs, name)},
                                                   {"digest", text(constraint.digest)}}));
  }
  add_inputs(problem, fields);
  return fields;
}

std::vector<std::string> output_names_in(const Json& saved) {
  // Python keeps them as the labels of an axis: one that the user gave, or else the model's own.
  const Json& report = saved["report"];
  const Json none;
  const auto sole = [&](const Json& list) -> const Json& {
    return list.is_null() || list.items().size() != 1 ? none : list.items()[0];
  };
  for (const Json* list : {&report["output_names"], &sole(report["axes"])["ticks"],
                           &sole(sole(report["labels"]["parts"])["axes"])["ticks"]}) {
    if (list->is_null() || list->items().empty() || !list->items()[0].is_text()) continue;
    std::vector<std::string> names;
    for (const Json& name : list->items()) names.push_back(name.text());
    return names;
  }
  return {};
}

void check_header(const Json& saved, const StudyState& state) {
  const Json ours = Json::parse(json_object(header_of(state)));
  const Problem& problem = problem_of(state);
  const auto need_same = [](bool is_same, const std::string& what) {
    if (!is_same) refuse_other_study("they differ in the " + what);
  };
  need_same(saved["names"].items().size() == problem.size(), "number of inputs");
  for (const auto& [key, what] : std::initializer_list<std::pair<const char*, const char*>>{
           {"analysis", "analysis, or in whether it is for the emulator"},
           {"sampler", "sampler"},
           {"size", "n of the Latin hypercube"},
           {"replicates", "replicates (tol makes them 8)"},
           {"sections", "sections"},
           {"arguments", "first-order estimator, total estimator, second order, or stochastic"},
           {"correlation", "correlation"},
           {"joint", "inputs that are drawn together"},
           {"constraint", "constraint"}}) {
    need_same(saved[key].equals(ours[key]), what);
  }
  const auto mean_of = [](const Json& header) -> const Json& {
    return header["report"]["estimators"]["mean"];
  };
  need_same(mean_of(saved).equals(mean_of(ours)), "mean");
  if (!saved["names"].equals(ours["names"])) {
    std::vector<std::string> names;
    for (const Json& name : saved["names"].items()) names.push_back(name.text());
    refuse_other_study("its inputs are called " + joined(names));
  }
  need_same(same_groups(saved["groups"], ours["groups"]), "groups");
  for (std::size_t j = 0; j < problem.size(); ++j) {
    need_same(same_distribution(saved, problem, j),
              text("distribution of input '", problem.names[j], "'"));
  }
  need_same(saved["pairing"].equals(ours["pairing"]), "pairing of the Sobol' columns");
}

}  // namespace sobolstream::detail
