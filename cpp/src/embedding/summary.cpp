// A result on one screen, laid out and worded as Python prints it.
#include <cmath>
#include <iomanip>
#include <numeric>

#include "sobolstream/print.hpp"
#include "support/limits.hpp"
#include "support/message.hpp"
#include "wording.hpp"

namespace sobolstream::detail {
namespace {

using Lines = std::vector<std::string>;

constexpr std::size_t page_width = 96;
constexpr std::size_t most_rows = 14;  // which leaves room for the rest on a screen of 25 lines
constexpr std::size_t most_side_by_side = 5;
constexpr std::size_t fixable_named = 12;
constexpr std::size_t pairs_named = 3;
constexpr double notable_pair = 0.005;

/// One array's values for one output, under a heading.
struct ShareColumn {
  std::string heading;
  const std::vector<double>* values;
  const Interval* ci;
  std::size_t output = 0;
};

std::string three_decimals(double value) {
  return text(std::fixed, std::setprecision(3), std::abs(value) < 5e-4 ? 0 : value);
}

std::string share_cell(const ShareColumn& column, std::size_t at) {
  const double value = column.values->at(at);
  const double half = (column.ci->high.at(at) - column.ci->low.at(at)) / 2;
  if (std::isnan(value)) return "";
  if (std::isnan(half) || (value == 0 && half == 0)) return three_decimals(value);
  return three_decimals(value) + " \xC2\xB1 " + three_decimals(std::max(half, 1e-3));
}

/// To so many significant digits, with an exponent only if it needs one.
std::string rounded(double value, int digits) {
  const double size = std::abs(value);
  if (!(size >= 1e-4 && size < 1e7)) return text(std::setprecision(digits), value);
  const double unit = std::pow(10.0, std::floor(std::log10(size)) + 1 - digits);
  const std::string shown = text(std::round(size / unit) * unit);
  const std::size_t point = std::min(shown.find('.'), shown.size());
  return (value < 0 ? "-" : "") + with_commas(std::stoull(shown.substr(0, point))) +
         shown.substr(point);
}

std::string output_line(const Summary& s) {
  const double mean = s.mean.at(0);
  const double sd = std::sqrt(s.variance.at(0));
  const std::string name = s.output_names.empty() ? "Output" : "Output " + output_name(s, 0);
  if (std::isnan(mean)) return name + ": always missing";
  if (!(sd > 0)) return text(name, ": constant at ", std::setprecision(6), mean);
  // The mean needs the digits that the standard deviation has.
  const double more = mean == 0 ? 0 : std::floor(std::log10(std::abs(mean) / sd));
  const int digits = 3 + static_cast<int>(std::clamp(more, 0.0, 12.0));
  return text(name, ": mean ", rounded(mean, digits), ", standard deviation ", rounded(sd, 3));
}

std::string wrapped(const std::string& paragraph) {
  std::istringstream words(paragraph);
  std::string out;
  std::size_t used = 0;
  for (std::string word; words >> word; used += width(word)) {
    const bool fits = used + 1 + width(word) <= page_width;
    if (used > 0) out += fits ? ' ' : '\n';
    used = used > 0 && fits ? used + 1 : 0;
    out += word;
  }
  return out + '\n';
}

/// Columns are set to the left, with room for a minus sign in those that have one.
std::string laid_out(std::vector<Lines> columns) {
  Lines lines(columns[0].size() + 1);
  for (Lines& column : columns) {
    const auto is_negative = [](const std::string& cell) { return cell[0] == '-'; };
    const bool is_signed =
        &column != columns.data() && std::any_of(column.begin() + 1, column.end(), is_negative);
    std::size_t widest = 0;
    for (std::size_t row = 0; row < column.size(); ++row) {
      if (is_signed && row > 0 && !is_negative(column[row])) column[row].insert(0, " ");
      widest = std::max(widest, width(column[row]));
    }
    column.insert(column.begin() + 1, std::string(column[0].empty() ? 0 : widest, '-'));
    for (std::size_t row = 0; row < lines.size(); ++row) {
      lines[row] += column[row] + std::string(widest + 2 - width(column[row]), ' ');
    }
  }
  std::string out;
  for (const std::string& line : lines)
    out += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  return out;
}

/// All inputs in their order, or the most important ones by the last column.
std::vector<std::size_t> rows_shown(std::size_t d, const std::vector<ShareColumn>& columns) {
  std::vector<std::size_t> rows(d);
  std::iota(rows.begin(), rows.end(), 0);
  if (d <= most_rows + 2) return rows;
  std::vector<double> sizes(d);
  for (const ShareColumn& column : columns) {
    for (std::size_t i = 0; i < d && column.values == columns.back().values; ++i) {
      const double value = column.values->at(column.output * d + i);
      sizes[i] += std::isnan(value) ? 0 : std::abs(value);
    }
  }
  std::sort(rows.begin(), rows.end(), [&](std::size_t a, std::size_t b) {
    return std::pair(-sizes[a], a) < std::pair(-sizes[b], b);
  });
  rows.resize(most_rows);
  return rows;
}

std::string interval_note(const Summary& s) {
  const std::string note =
      text("\xC2\xB1 is a ", std::setprecision(6), 100 * s.confidence, "% confidence interval");
  if (s.replicates > 1) {
    const char* rough = s.replicates < replicates_for_tol ? " (rough; use 8 or more)" : "";
    return text(note, ", from ", s.replicates, " replicates", rough, ".");
  }
  const bool is_calibrated = !s.sampler || s.sampler == Sampler::random;
  return note + (is_calibrated ? "." : " (usually conservative; replicates=8 calibrates it).");
}

std::string page(const std::string& subject, const Summary& s, const std::string& heading,
                 const std::vector<ShareColumn>& columns, const Lines& findings,
                 const Lines& notes) {
  const std::size_t d = s.names.size();
  const std::vector<std::size_t> rows = rows_shown(d, columns);
  std::vector<Lines> cells{{"input"}};
  for (const std::size_t i : rows) cells[0].push_back(printable(s.names[i]));
  bool has_intervals = false;
  for (const ShareColumn& column : columns) {
    Lines& own = cells.emplace_back(Lines{column.heading});
    for (const std::size_t i : rows) own.push_back(share_cell(column, column.output * d + i));
    has_intervals = has_intervals || !std::isnan(column.ci->low.at(column.output * d));
  }
  Lines& marks = cells.emplace_back(Lines{""});
  for (const std::size_t i : rows) {
    marks.emplace_back(std::count(s.fixable.begin(), s.fixable.end(), i) > 0 ? "can be fixed" : "");
  }

  Lines footer;
  if (rows.size() < d) {
    footer.push_back(text("The ", rows.size(), " most important of ", with_commas(d),
                          " are shown; see report(result)."));
  }
  if (!s.fixable.empty()) footer.push_back(advice(s, fixable_named));
  footer.insert(footer.end(), findings.begin(), findings.end());
  if (has_intervals) footer.push_back(interval_note(s));
  footer.insert(footer.end(), notes.begin(), notes.end());
  for (const std::string& warning : s.warnings) footer.push_back("Warning: " + warning);

  const bool has_stopped = s.tol && s.converged.value_or(false);
  std::string out =
      wrapped(text(subject, ": n = ", with_commas(s.n), " (", with_commas(s.evaluations),
                   " model runs)", s.seed ? text(", seed ", *s.seed) : "",
                   has_stopped ? text(". Stopped at the tolerance ", s.tol.value_or(0), ".") : ""));
  out += wrapped(heading) + '\n' + laid_out(cells) + (footer.empty() ? "" : "\n");
  for (const std::string& paragraph : footer) out += wrapped(paragraph);
  return out;
}

std::vector<ShareColumn> side_by_side(const Summary& s, const ShareColumn& array) {
  std::vector<ShareColumn> columns;
  columns.reserve(most_side_by_side);
  for (std::size_t k = 0; k < std::min(s.outputs, most_side_by_side); ++k) {
    columns.push_back({output_name(s, k), array.values, array.ci, k});
  }
  return columns;
}

std::string for_outputs(const std::string& what, const Summary& s) {
  const bool is_all = s.outputs <= most_side_by_side;
  const std::string which =
      is_all ? "each output" : text(most_side_by_side, " of ", with_commas(s.outputs), " outputs");
  return what + " for " + which + ". For more, see report(result).";
}

/// Names the noise, and the largest second-order indices that are not sampling error.
Lines findings_of(const Result& r) {
  Lines lines;
  if (!r.noise.empty())
    lines.push_back("Noise: " + share_cell({"", &r.noise, &r.noise_ci}, 0) + ".");
  if (r.second_order.empty()) return lines;
  const std::size_t d = r.names.size();
  std::vector<std::size_t> sure;
  for (std::size_t at = 0; at < d * d; ++at) {
    const bool is_sure = r.second_order[at] > notable_pair && !(r.second_order_ci.low[at] <= 0);
    if (at / d < at % d && is_sure) sure.push_back(at);
  }
  std::sort(sure.begin(), sure.end(), [&](std::size_t a, std::size_t b) {
    return std::pair(-r.second_order[a], a) < std::pair(-r.second_order[b], b);
  });
  Lines pairs;
  for (std::size_t i = 0; i < std::min(sure.size(), pairs_named); ++i) {
    const std::string pair = printable(r.names[sure[i] / d] + " & " + r.names[sure[i] % d]);
    pairs.push_back(pair + " " + three_decimals(r.second_order[sure[i]]));
  }
  lines.push_back(pairs.empty() ? text("No second-order index is clearly above ", notable_pair, ".")
                                : "Largest second-order indices: " + joined(pairs) + ".");
  return lines;
}

std::vector<ShareColumn> orders_of(const Result& r) {
  std::vector<ShareColumn> columns;
  if (!r.first_order.empty()) columns.push_back({"first order", &r.first_order, &r.first_order_ci});
  if (!r.total_order.empty()) columns.push_back({"total", &r.total_order, &r.total_order_ci});
  return columns;
}

}  // namespace

std::string printable(const std::string& name) {
  std::string out;
  for (const char c : name) {
    const auto byte = static_cast<unsigned char>(c);
    const bool is_control = byte < 0x20 || byte == 0x7F;
    out += is_control ? text("\\x", std::hex, std::setfill('0'), std::setw(2), unsigned{byte})
                      : std::string(1, c);
  }
  return out;
}

std::string output_name(const Summary& summary, std::size_t output) {
  return summary.output_names.empty() ? text(output) : printable(summary.output_names.at(output));
}

std::string advice(const Summary& summary, std::size_t most_names) {
  Lines names;
  for (const std::size_t i : summary.fixable) names.push_back(printable(summary.names.at(i)));
  if (names.empty()) return "";
  const bool several = names.size() > 1;
  return text("Can be fixed", several ? " together" : "",
              summary.outputs > 1 ? " for all outputs" : "", ": ", joined(names, most_names), " (",
              several ? "joint " : "", "total index at most ",
              std::max(std::ceil(summary.fixable_total * 1e4), 1.0) / 1e4, ").");
}

std::string table(const Result& r) {
  const std::vector<ShareColumn> orders = orders_of(r);
  if (orders.empty()) return report(r);
  const std::string subject = "Sobol' indices";
  Lines notes;
  if (r.correlated) {
    notes.emplace_back(
        "The inputs are dependent, so a first-order index may exceed the total, and a small total "
        "does not mean that an input can be fixed.");
  }
  if (r.outputs == 1) return page(subject, r, output_line(r), orders, findings_of(r), notes);
  if (r.outputs > most_side_by_side && r.aggregate_) {
    const std::string heading =
        text("Average over ", with_commas(r.outputs), " outputs, weighted by variance");
    return page(subject, r, heading, orders_of(*r.aggregate_), findings_of(*r.aggregate_), notes);
  }
  const char* what = r.total_order.empty() ? "First-order indices" : "Total indices";
  return page(subject, r, for_outputs(what, r), side_by_side(r, orders.back()), {}, notes);
}

std::string table(const ShapleyEffects& r) {
  const ShareColumn effects{"Shapley effect", &r.effects, &r.effects_ci};
  if (r.outputs == 1) return page("Shapley effects", r, output_line(r), {effects}, {}, {});
  return page("Shapley effects", r, for_outputs("Shapley effect", r), side_by_side(r, effects), {},
              {});
}

}  // namespace sobolstream::detail
