// A distribution as a saved study describes it, in SciPy's terms. See docs/formats.md.
#include <cmath>
#include <numeric>

#include "marginal.hpp"
#include "support/json.hpp"

namespace sobolstream::detail {
namespace {

using Parameters = std::vector<std::pair<const char*, double>>;

std::string pair_of(double low, double high) {
  return json_list({json_number(low), json_number(high)});
}

JsonFields in_scipy(const char* name, const Parameters& parameters) {
  JsonFields fields{{"distribution", json_text(name)}};
  for (const auto& [key, value] : parameters) {
    const std::string word = key;
    const bool is_default = (word == "loc" && value == 0) || (word == "scale" && value == 1);
    if (!is_default) fields.emplace_back(word, json_number(value));
  }
  return fields;
}

JsonFields family_in_scipy(const kernels::Quantile& q) {
  using kernels::Family;
  switch (q.family) {
    case Family::triangular:
      return in_scipy("triang", {{"c", q.shape}, {"loc", q.location}, {"scale", q.scale}});
    case Family::log_normal:
      return in_scipy("lognorm", {{"s", q.shape}, {"scale", q.scale}});
    case Family::exponential:
      return in_scipy("expon", {{"scale", q.scale}});
    case Family::weibull:
      return in_scipy("weibull_min", {{"c", q.shape}, {"scale", q.scale}});
    case Family::gumbel:
      return in_scipy("gumbel_r", {{"loc", q.location}, {"scale", q.scale}});
    default:
      return in_scipy("norm", {{"loc", q.location}, {"scale", q.scale}});
  }
}

}  // namespace

std::string Marginal::description() const {
  if (custom) return scipy_name == nullptr ? "null" : json_object(in_scipy(scipy_name, parameters));
  if (fixed()) return pair_of(support[0], support[0]);
  if (!support.empty()) {
    std::vector<double> p(cumulative.size());
    std::adjacent_difference(cumulative.begin(), cumulative.end(), p.begin());
    return json_object(
        {{"values", json_list(support, json_number)}, {"p", json_list(p, json_number)}});
  }
  switch (family.family) {
    case kernels::Family::uniform:
      return pair_of(family.low, family.high);
    case kernels::Family::log_uniform:
      return json_object(in_scipy("loguniform", {{"a", family.low}, {"b", family.high}}));
    case kernels::Family::integers:
      return json_object(in_scipy("randint", {{"low", family.low}, {"high", family.high + 1}}));
    default:
      JsonFields fields = family_in_scipy(family);
      if (family.below > 0 || family.above > 0) {
        fields.emplace_back("truncate", pair_of(family.low, family.high));
      }
      return json_object(fields);
  }
}

}  // namespace sobolstream::detail
