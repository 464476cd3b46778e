#include "diagnostics.hpp"

#include <algorithm>
#include <cmath>

#include "student.hpp"
#include "support/message.hpp"

namespace sobolstream::detail {
namespace {

/// Below this kurtosis a short sample is only short, which its wide intervals show.
constexpr double ordinary_kurtosis = 12;
/// With this many carriers, what the sample misses is a negligible share of the variance.
constexpr double enough_carriers = 1000;
/// Fewer sections differ too much by chance to show a kurtosis.
constexpr std::size_t least_sections = 8;
/// Below this n, a mean of squares is so skewed that, of many intervals, some miss grossly.
constexpr std::uint64_t least_sample = 64;
constexpr std::size_t many_indices = 8;
constexpr std::uint64_t samples_per_index = 2;
/// Fewer give intervals that are always rough, which a report says without a warning.
constexpr int usual_replicates = 8;
/// As many as a single sample has sections.
constexpr int ample_replicates = 32;
/// The expected number of gross misses in one result that is worth a warning.
constexpr double notable_misses = 0.12;

/// The outputs for which `holds`, as a sentence begins with them. Empty if there is none.
template <class Holds>
std::string outputs_where(std::size_t outputs, const Names& names, Holds holds) {
  std::vector<std::string> which;
  for (std::size_t k = 0; k < outputs; ++k) {
    if (holds(k)) which.push_back(names.empty() ? text(k) : "'" + names.at(k) + "'");
  }
  if (which.empty()) return "";
  if (!names.empty()) return "Output " + joined(which, 8);
  return outputs == 1 ? "The output" : "Output " + joined(which, 8) + " (from 0)";
}

}  // namespace

double kurtosis(const Moments& moments, std::size_t output, double mean, double variance) {
  const std::vector<std::uint64_t>& counts = moments.counts();
  if (moments.replicates() == 1 && counts.size() < least_sections) return 1;
  const double offset = mean - moments.shift(output);
  double scatter = 0;
  double freedom = 0;
  for (const Anchor& anchor : moments.layout().anchors()) {
    const double* sums = moments.sums(output) + anchor.feature.sum * counts.size();
    const double* squares = moments.sums(output) + anchor.square * counts.size();
    for (std::size_t i = 0; i < counts.size(); ++i) {
      if (counts[i] == 0) continue;
      // Each run adds (kurtosis - 1) to the variance of this excess.
      const auto rows = static_cast<double>(counts[i]);
      const double excess = (squares[i] - offset * (2 * sums[i] - rows * offset)) / variance - rows;
      scatter += excess * excess / rows;
      ++freedom;
    }
  }
  return 1 + scatter / std::max(freedom - 1, 1.0);
}

bool too_few(const Runs& runs, double kurtosis) {
  // Of N runs, about k = N / kurtosis carry the variance. A first-order index rests on the rows in
  // which two runs are both among them, and for a weak input those number about k^2 / N.
  const double count = runs.rows * runs.per_row;
  // Sobol' replicates are so even that they show under half of a rare event's kurtosis.
  const double limit = (runs.replicates ? 0.8 : 2) * std::sqrt(count);
  return kurtosis > std::max({limit, ordinary_kurtosis, count / enough_carriers});
}

std::string few_runs_warning(const Runs& runs, const std::vector<double>& kurtoses,
                             const Names& names) {
  const std::string which = outputs_where(
      kurtoses.size(), names, [&](std::size_t k) { return too_few(runs, kurtoses[k]); });
  if (which.empty()) return "";
  const double count = runs.rows * runs.per_row;
  const double worst = *std::max_element(kurtoses.begin(), kurtoses.end());
  const double wanted = std::max(worst * std::min(worst, enough_carriers), 4 * count);
  const double rows = std::exp2(std::ceil(std::log2(wanted / runs.per_row)));
  return text(which, " has a variance that is dominated by a handful of runs (about ",
              std::max(std::round(count / worst), 1.0), " of ", count,
              "), as with a rare event, a heavy tail or an outlier. Its indices may be far off, "
              "also beyond their intervals. Reliable indices need at least ",
              rows, " ", runs.unit, ". Or analyze a less extreme output, such as its logarithm.");
}

std::string small_sample_warning(std::uint64_t n, std::size_t indices, int replicates) {
  // Calibrated intervals have no slack to cover that skew, however few they are.
  if (replicates > 1 && n < least_sample) {
    return text("n=", n, " base samples are too few to divide into replicates: an index may be ",
                "far outside its interval. Use n=", least_sample, " or more.");
  }
  if (indices < many_indices || n >= least_sample || n >= samples_per_index * indices) return "";
  return text("n=", n, " base samples are too few for ", indices,
              " indices: some are likely to be far outside their intervals. Use n=", least_sample,
              " or more.");
}

std::string few_replicates_warning(int replicates, std::size_t wide) {
  if (replicates < usual_replicates || replicates >= ample_replicates) return "";
  const auto freedom = static_cast<std::size_t>(replicates - 1);
  const double gross = 1 - student_within(2 * student_quantile(0.95, freedom), freedom);
  if (gross * static_cast<double>(wide) < notable_misses) return "";
  return text(replicates, " replicates are too few for ", wide,
              " wide intervals: by chance, one of them may well be far too narrow. Raise n, or ",
              "use replicates=", ample_replicates, ".");
}

std::string warning_for(const std::vector<char>& marked, const Names& names,
                        const std::string& what) {
  const std::string which =
      outputs_where(marked.size(), names, [&](auto k) { return marked[k] != 0; });
  return which.empty() ? "" : which + " " + what;
}

std::string undefined_warning(const std::vector<Undefined>& outputs, const Names& names) {
  const std::string which =
      outputs_where(outputs.size(), names, [&](auto k) { return outputs[k] != Undefined::no; });
  if (which.empty()) return "";
  const auto count = [&](Undefined why) { return std::count(outputs.begin(), outputs.end(), why); };
  if (count(Undefined::missing) + count(Undefined::too_small) == 0) {
    return which +
           " does not vary beyond rounding, so its indices are NaN. If it should vary, check the "
           "inputs' ranges, remove a large offset from the output, or raise n.";
  }
  std::vector<std::string> causes;
  const auto note = [&](Undefined why, const char* words) {
    if (count(why) > 0) causes.push_back(text(count(why), words));
  };
  note(Undefined::missing, " always missing");
  note(Undefined::too_small, " too small to square (rescale to analyze)");
  note(Undefined::constant, " constant");
  // The names of a field's cells would fill lines, and bury the count.
  const auto undefined = static_cast<std::ptrdiff_t>(outputs.size()) - count(Undefined::no);
  const std::string subject = undefined > 3 ? text(undefined, " outputs have") : which + " has";
  return text(subject, " NaN indices: ", joined(causes), ". Other outputs are not affected.");
}

std::string one_section_warning(const Moments& moments) {
  const std::vector<std::uint64_t>& counts = moments.counts();
  if (counts.size() == 1 || *std::max_element(counts.begin(), counts.end()) < moments.kept())
    return "";
  return "All the rows fell into one section, so there are no intervals. When parts are single "
         "rows, give each its row's number as `start`.";
}

std::string dropped_warning(const Moments& moments) {
  if (moments.failed() == 0) return "";
  return text(
      moments.failed(), " of ", moments.n(), " base samples failed and were dropped. ",
      moments.layout().runs() == 1
          ? "The indices are those of the inputs for which the model works."
          : "This can bias the result. The indices are only valid if the failures are "
            "unrelated to the inputs, or if runs fail only where a single input passes a "
            "fixed limit. For first-order indices over the region where the model succeeds, use "
            "first=First::dlr with total=Total::none.");
}

}  // namespace sobolstream::detail
