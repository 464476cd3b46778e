#include "sobolstream/print.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>

#include "support/message.hpp"
#include "wording.hpp"

namespace sobolstream::detail {
namespace {

using Cells = std::vector<std::string>;

constexpr std::size_t most_tables = 8;
constexpr std::size_t most_fixable_named = 100;

struct Column {
  const char* heading;
  const std::vector<double>& values;
  const Interval& ci;
  bool has_unit = false;  ///< and so may be of any size

  [[nodiscard]] std::string number(double value) const {
    if (std::isnan(value)) return "nan";
    if (has_unit) return text(std::scientific, std::setprecision(3), value);
    return text(std::fixed, std::setprecision(4), std::abs(value) < 5e-5 ? 0 : value);
  }

  void write(std::size_t at, Cells& row) const {
    row.push_back(number(values.at(at)));
    const bool known = !std::isnan(ci.low.at(at));
    row.push_back(known ? text("[", number(ci.low[at]), ", ", number(ci.high.at(at)), "]") : "-");
  }
};

/// The first column goes to the left, and the others to the right.
std::string aligned(const std::vector<Cells>& rows) {
  std::vector<std::size_t> widths(rows[0].size());
  for (const Cells& row : rows) {
    for (std::size_t c = 0; c < row.size(); ++c) widths[c] = std::max(widths[c], width(row[c]));
  }
  std::string out;
  for (const Cells& row : rows) {
    for (std::size_t c = 0; c < row.size(); ++c) {
      const std::string gap(widths[c] - width(row[c]), ' ');
      out += c == 0 ? row[c] + gap : text("  ", gap, row[c]);
    }
    out += '\n';
  }
  return out;
}

std::string interval_heading(const Summary& s) { return text(100 * s.confidence, "% interval"); }

/// A row for each name, and the columns that are not empty.
std::string by_name(const Summary& s, std::size_t output, const char* what,
                    const std::vector<Column>& columns) {
  std::vector<Cells> rows{{what}};
  for (const std::string& name : s.names) rows.push_back({printable(name)});
  for (const Column& column : columns) {
    if (column.values.empty()) continue;
    rows[0].insert(rows[0].end(), {column.heading, interval_heading(s)});
    for (std::size_t i = 1; i < rows.size(); ++i) {
      column.write(output * s.names.size() + i - 1, rows[i]);
    }
  }
  return aligned(rows);
}

/// A row for each quantity that has one value an output.
std::string by_quantity(const Summary& s, std::size_t output, const std::vector<Column>& columns) {
  std::vector<Cells> rows{{"quantity", "value", interval_heading(s)}};
  for (const Column& column : columns) {
    if (!column.values.empty()) column.write(output, rows.emplace_back(Cells{column.heading}));
  }
  return aligned(rows);
}

std::string by_pair(const Result& r, std::size_t output) {
  if (r.second_order.empty()) return "";
  const Column column{"second order", r.second_order, r.second_order_ci};
  std::vector<Cells> rows{{"pair", column.heading, interval_heading(r)}};
  const std::size_t d = r.names.size();
  for (std::size_t i = 0; i < d; ++i) {
    for (std::size_t j = i + 1; j < d; ++j) {
      rows.push_back({printable(r.names[i] + " & " + r.names[j])});
      column.write((output * d + i) * d + j, rows.back());
    }
  }
  return "\n" + aligned(rows);
}

/// `overall` stands for all the outputs, where they are too many for a table each.
std::string tables(const char* title, const Summary& s,
                   const std::function<std::string(std::size_t output)>& body,
                   const std::string& overall = "") {
  std::string out = text(title, ": n = ", s.n, " (", s.evaluations, " model runs)",
                         s.seed ? text(", seed ", *s.seed) : "", "\n");
  const std::size_t shown = s.outputs <= most_tables ? s.outputs : overall.empty() ? 2 : 0;
  out += overall;
  for (std::size_t k = 0; k < shown; ++k) {
    out += text("\nOutput", s.outputs > 1 || !s.output_names.empty() ? " " + output_name(s, k) : "",
                ": mean ", std::setprecision(6), s.mean.at(k), ", variance ", s.variance.at(k),
                "\n", body(k));
  }
  if (shown < s.outputs) {
    out += text("\nThe result's arrays hold the values for each of the ", s.outputs, " outputs.\n");
  }
  if (!s.fixable.empty()) out += "\n" + advice(s, most_fixable_named) + "\n";
  for (const std::string& warning : s.warnings) out += text("\nWarning: ", warning, "\n");
  return out;
}

}  // namespace

std::string table(const SubsetIndices& r) {
  return tables("Indices of subsets", r, [&](std::size_t k) {
    return by_name(r, k, "subset",
                   {{"closed", r.closed, r.closed_ci},
                    {"total", r.total, r.total_ci},
                    {"superset", r.superset, r.superset_ci},
                    {"interaction", r.interaction, r.interaction_ci}});
  });
}

std::string table(const GeneralizedIndex& r) {
  return tables("A generalized index", r, [&](std::size_t k) {
    return by_quantity(r, k, {{"index", r.value, r.value_ci, true}});
  });
}

std::string table(const Dimensions& r) {
  return tables("Dimensions", r, [&](std::size_t k) {
    return by_quantity(r, k,
                       {{"mean dimension", r.mean_dimension, r.mean_dimension_ci},
                        {"mean square dimension", r.mean_square, r.mean_square_ci},
                        {"mean truncation dimension", r.mean_truncation, r.mean_truncation_ci},
                        {"additive share", r.additive_share, r.additive_share_ci},
                        {"pairwise share", r.pairwise_share, r.pairwise_share_ci},
                        {"truncation dimension", r.truncation, r.truncation_ci},
                        {"successive dimension", r.successive, r.successive_ci},
                        {"superposition dimension", r.superposition, r.superposition_ci}});
  });
}

std::string table(const Extremes& r) {
  return tables("Indices of extremes", r, [&](std::size_t k) {
    return by_name(r, k, "input", {{"value", r.values, r.values_ci, true}});
  });
}

std::string table(const DerivativeBounds& r) {
  return tables("Bounds on the total indices", r, [&](std::size_t k) {
    return by_name(
        r, k, "input",
        {{"bound", r.bounds, r.bounds_ci},
         {"mean square derivative", r.mean_square_derivative, r.mean_square_derivative_ci, true}});
  });
}

std::string table(const Screening& r) {
  Summary found = r;
  found.names.clear();
  for (const std::size_t i : r.important) found.names.push_back(r.names.at(i));
  const auto body = [&](std::size_t k) {
    return by_name(found, k, "input", {{"total", r.total_order, r.total_order_ci}}) + "\n" +
           by_quantity(r, k, {{"the rest", r.rest, r.rest_ci}});
  };
  return tables("Screening", r, body) + (r.advice.empty() ? "" : "\n" + r.advice + "\n");
}

std::string table(const ElementaryEffects& r) {
  return tables("Morris's elementary effects", r, [&](std::size_t k) {
    return by_name(r, k, "input",
                   {{"mu*", r.mu_star, r.mu_star_ci, true},
                    {"mu", r.mu, r.mu_ci, true},
                    {"sigma", r.sigma, r.sigma_ci, true}});
  });
}

}  // namespace sobolstream::detail

namespace sobolstream {

std::string report(const Result& r) {
  using namespace detail;
  const auto indices = [](const Result& of, std::size_t k) {
    const Column first{"first order", of.first_order, of.first_order_ci};
    const Column total{"total", of.total_order, of.total_order_ci};
    const std::string noise =
        of.noise.empty() ? "" : "\n" + by_quantity(of, k, {{"noise", of.noise, of.noise_ci}});
    return by_name(of, k, "input", {first, total}) + by_pair(of, k) + noise;
  };
  std::string overall;
  if (r.outputs > most_tables && r.aggregate_) {
    overall = "\nAll outputs, each weighted by its variance:\n" + indices(*r.aggregate_, 0);
  }
  return tables("Sobol' indices", r, [&](std::size_t k) { return indices(r, k); }, overall);
}

std::string report(const ShapleyEffects& r) {
  using namespace detail;
  return tables("Shapley effects", r, [&](std::size_t k) {
    return by_name(r, k, "input", {{"effect", r.effects, r.effects_ci}});
  });
}

}  // namespace sobolstream
