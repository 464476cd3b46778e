#include "sobolstream/export.hpp"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <utility>

#include "support/json.hpp"
#include "support/message.hpp"
#include "support/words.hpp"

namespace sobolstream {
namespace {

using detail::json_list;
using detail::json_object;
using detail::json_text;
using detail::JsonFields;
using Texts = std::vector<std::string>;

/// One field of a result. For each output it has a number, or one for each item or pair of items.
struct Exported {
  const char* key;
  const std::vector<double>* values;
  const Interval* ci;
  int axes;
};

/// What both formats are made from.
struct Contents {
  const Summary* summary;
  Texts names, items;
  std::vector<Exported> fields;  ///< in the order of the CSV's rows
  JsonFields facts = {};         ///< further keys of the JSON
  bool has_sample = true;        ///< false if the method chooses its own points and size
};

std::string finite_or_null(double value) {
  return std::isfinite(value) ? detail::json_number(value) : "null";
}

// NOLINTNEXTLINE(misc-no-recursion): one level for each axis
std::string nested(const double* values, std::vector<std::size_t> shape) {
  if (shape.empty()) return finite_or_null(*values);
  const std::size_t count = shape[0];
  shape.erase(shape.begin());
  std::size_t step = 1;
  for (const std::size_t size : shape) step *= size;
  std::string out = "[";
  for (std::size_t i = 0; i < count; ++i)
    out += (i > 0 ? ", " : "") + nested(values + i * step, shape);
  return out + "]";
}

void add_field(const Contents& contents, const Exported& field, JsonFields& out) {
  std::vector<std::size_t> shape(static_cast<std::size_t>(field.axes), contents.items.size());
  if (contents.summary->outputs > 1) shape.insert(shape.begin(), contents.summary->outputs);
  const auto array = [&](const std::vector<double>& values) {
    return values.empty() ? "null" : nested(values.data(), shape);
  };
  out.emplace_back(field.key, array(*field.values));
  if (field.ci == nullptr) return;
  const JsonFields ends{{"low", array(field.ci->low)}, {"high", array(field.ci->high)}};
  out.emplace_back(field.key + std::string("_ci"),
                   field.values->empty() ? "null" : json_object(ends));
}

std::string json_of(const Contents& contents) {
  const Summary& s = *contents.summary;
  const auto worded = [](const std::string& message) {
    return json_text(detail::in_words(message));
  };
  const auto record = [&](const Diagnostic& each) {
    return json_object({{"code", json_text(each.code)},
                        {"message", worded(each.message)},
                        {"inputs", json_list(each.inputs, json_text)}});
  };
  const char* converged = !s.converged ? "null" : *s.converged ? "true" : "false";
  JsonFields out{
      {"names", json_list(contents.names, json_text)},
      {"output_names", s.output_names.empty() ? "null" : json_list(s.output_names, json_text)},
      {"n", detail::text(s.n)},
      {"evaluations", detail::text(s.evaluations)},
      {"failed", detail::text(s.failed)},
      {"seed", s.seed ? detail::text(*s.seed) : "null"},
      {"confidence", detail::json_number(s.confidence)},
      {"warnings", json_list(s.warnings, worded)},
      {"diagnostics", json_list(s.diagnostics, record)}};
  if (contents.has_sample) {
    out.insert(out.end(), {{"sampler", s.sampler ? json_text(detail::name_of(*s.sampler)) : "null"},
                           {"replicates", detail::text(s.replicates)},
                           {"tol", s.tol ? detail::json_number(*s.tol) : "null"},
                           {"converged", converged}});
  }
  const auto is_mean = [](const Exported& field) { return field.key == std::string("mean"); };
  if (std::any_of(contents.fields.begin(), contents.fields.end(), is_mean)) {  // as of dimensions
    add_field(contents, {"output_mean", &s.mean, nullptr, 0}, out);
  } else {
    add_field(contents, {"mean", &s.mean, &s.mean_ci, 0}, out);
  }
  add_field(contents, {"variance", &s.variance, nullptr, 0}, out);
  for (const Exported& field : contents.fields) add_field(contents, field, out);
  out.insert(out.end(), contents.facts.begin(), contents.facts.end());
  return json_object(out);
}

/// Keeps a name from being a formula, and quotes it if it needs that (RFC 4180).
std::string csv_cell(std::string name) {
  const std::size_t start = name.find_first_not_of('\'');
  const auto is_letter = [](unsigned char c) {
    return std::isalpha(c) != 0 || c == '_' || c >= 0x80;
  };
  const bool is_signed_word = name.size() > 1 && (name[0] == '-' || name[0] == '+') &&
                              std::all_of(name.begin() + 1, name.end(), is_letter);  // such as -ve
  const bool is_formula = start != std::string::npos &&
                          std::string("=+-@\t\r\n").find(name[start]) != std::string::npos;
  if (is_formula && !is_signed_word) name.insert(0, "'");
  if (name.find_first_of(",\"\r\n") == std::string::npos) return name;
  std::string quoted = "\"";
  for (const char c : name) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

/// Each row's item, and its place among one output's values.
std::vector<std::pair<std::string, std::size_t>> rows_of(const Texts& items, int axes) {
  if (axes == 0) return {{"", 0}};
  std::vector<std::pair<std::string, std::size_t>> rows;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (axes == 1) rows.emplace_back(csv_cell(items[i]), i);
    for (std::size_t j = i + 1; j < items.size() && axes == 2; ++j) {
      rows.emplace_back(csv_cell(items[i] + " & " + items[j]), i * items.size() + j);
    }
  }
  return rows;
}

void write_rows(std::ostream& out, const Contents& contents) {
  const Summary& s = *contents.summary;
  const auto number = [](double value) {
    return std::isnan(value)   ? "nan"
           : std::isinf(value) ? detail::text(value)
                               : detail::json_number(value);
  };
  out << "output,input,kind,value,low,high\n";
  for (const Exported& field : contents.fields) {
    const auto rows = rows_of(contents.items, field.axes);
    for (std::size_t k = 0; k < s.outputs && !field.values->empty(); ++k) {
      const std::string output =
          s.output_names.empty() ? detail::text(k) : csv_cell(s.output_names.at(k));
      for (const auto& [item, place] : rows) {
        const std::size_t at = k * (field.values->size() / s.outputs) + place;
        out << output << ',' << item << ',' << field.key << ',' << number(field.values->at(at))
            << ',' << number(field.ci->low.at(at)) << ',' << number(field.ci->high.at(at)) << '\n';
      }
    }
  }
}

template <class Estimator>
std::string estimator_or_null(Estimator estimator) {
  return estimator == Estimator::none ? "null" : json_text(detail::name_of(estimator));
}

Contents contents_of(const Result& r) {
  return {&r,
          r.names,
          r.names,
          {{"first_order", &r.first_order, &r.first_order_ci, 1},
           {"total_order", &r.total_order, &r.total_order_ci, 1},
           {"second_order", &r.second_order, &r.second_order_ci, 2},
           {"noise", &r.noise, &r.noise_ci, 0}},
          {{"first", estimator_or_null(r.first)},
           {"total", estimator_or_null(r.total)},
           {"correlated", r.correlated ? "true" : "false"}}};
}

Contents contents_of(const ShapleyEffects& r) {
  return {&r, r.names, r.names, {{"effects", &r.effects, &r.effects_ci, 1}}};
}

Contents contents_of(const SubsetIndices& r) {
  Texts items;
  for (const Texts& subset : r.subsets) {
    std::string& item = items.emplace_back();
    for (const std::string& name : subset) item += (item.empty() ? "" : " & ") + name;
  }
  const auto names = [](const Texts& subset) { return json_list(subset, json_text); };
  return {&r,
          r.input_names,
          items,
          {{"interaction", &r.interaction, &r.interaction_ci, 1},
           {"superset", &r.superset, &r.superset_ci, 1},
           {"closed", &r.closed, &r.closed_ci, 1},
           {"total", &r.total, &r.total_ci, 1}},
          {{"subsets", json_list(r.subsets, names)}}};
}

Contents contents_of(const GeneralizedIndex& r) {
  return {&r, r.names, {}, {{"value", &r.value, &r.value_ci, 0}}};
}

Contents contents_of(const Dimensions& r) {
  return {&r,
          r.names,
          {},
          {{"mean", &r.mean_dimension, &r.mean_dimension_ci, 0},
           {"mean_square", &r.mean_square, &r.mean_square_ci, 0},
           {"mean_truncation", &r.mean_truncation, &r.mean_truncation_ci, 0},
           {"additive_share", &r.additive_share, &r.additive_share_ci, 0},
           {"pairwise_share", &r.pairwise_share, &r.pairwise_share_ci, 0},
           {"superposition", &r.superposition, &r.superposition_ci, 0},
           {"successive", &r.successive, &r.successive_ci, 0},
           {"truncation", &r.truncation, &r.truncation_ci, 0}},
          {{"share", detail::json_number(r.share)}, {"exact", r.exact ? "true" : "false"}}};
}

Contents contents_of(const Extremes& r) {
  const Texts kinds{"pick_freeze", "fourier", "walsh"};
  return {
      &r,
      r.names,
      r.names,
      {{"values", &r.values, &r.values_ci, 1}},
      {{"p", detail::text(r.p)}, {"kind", json_text(kinds.at(static_cast<std::size_t>(r.kind)))}}};
}

Contents contents_of(const DerivativeBounds& r) {
  return {&r,
          r.names,
          r.names,
          {{"mean_square_derivative", &r.mean_square_derivative, &r.mean_square_derivative_ci, 1},
           {"bounds", &r.bounds, &r.bounds_ci, 1}}};
}

Contents contents_of(const Screening& r) {
  Texts important;
  Texts others;
  for (const std::size_t i : r.important) important.push_back(r.names.at(i));
  for (std::size_t i = 0; i < r.names.size(); ++i) {
    if (std::count(r.important.begin(), r.important.end(), i) == 0) others.push_back(r.names[i]);
  }
  return {&r,
          important,
          important,
          {{"total_order", &r.total_order, &r.total_order_ci, 1}, {"rest", &r.rest, &r.rest_ci, 0}},
          {{"others", json_list(others, json_text)}},
          false};
}

Contents contents_of(const ElementaryEffects& r) {
  return {&r,
          r.names,
          r.names,
          {{"mu", &r.mu, &r.mu_ci, 1},
           {"sigma", &r.sigma, &r.sigma_ci, 1},
           {"mu_star", &r.mu_star, &r.mu_star_ci, 1}},
          {{"levels", detail::text(r.levels)}}};
}

}  // namespace

std::string to_json(const Result& result) { return json_of(contents_of(result)); }
std::string to_json(const ShapleyEffects& result) { return json_of(contents_of(result)); }
std::string to_json(const SubsetIndices& result) { return json_of(contents_of(result)); }
std::string to_json(const GeneralizedIndex& result) { return json_of(contents_of(result)); }
std::string to_json(const Dimensions& result) { return json_of(contents_of(result)); }
std::string to_json(const Extremes& result) { return json_of(contents_of(result)); }
std::string to_json(const DerivativeBounds& result) { return json_of(contents_of(result)); }
std::string to_json(const Screening& result) { return json_of(contents_of(result)); }
std::string to_json(const ElementaryEffects& result) { return json_of(contents_of(result)); }

void write_csv(std::ostream& out, const Result& result) { write_rows(out, contents_of(result)); }
void write_csv(std::ostream& out, const ShapleyEffects& result) {
  write_rows(out, contents_of(result));
}
void write_csv(std::ostream& out, const SubsetIndices& result) {
  write_rows(out, contents_of(result));
}
void write_csv(std::ostream& out, const GeneralizedIndex& result) {
  write_rows(out, contents_of(result));
}
void write_csv(std::ostream& out, const Dimensions& result) {
  write_rows(out, contents_of(result));
}
void write_csv(std::ostream& out, const Extremes& result) { write_rows(out, contents_of(result)); }
void write_csv(std::ostream& out, const DerivativeBounds& result) {
  write_rows(out, contents_of(result));
}
void write_csv(std::ostream& out, const Screening& result) { write_rows(out, contents_of(result)); }
void write_csv(std::ostream& out, const ElementaryEffects& result) {
  write_rows(out, contents_of(result));
}

}  // namespace sobolstream
