// What makes an estimate doubtful, and the warning for each. docs/warnings.md gives the rules.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "moments.hpp"

namespace sobolstream::detail {

/// An output's kurtosis, from how much its squares about `mean` differ between the sections.
double kurtosis(const Moments& moments, std::size_t output, double mean, double variance);

/// Independent model runs behind some outputs' variances.
struct Runs {
  double rows, per_row;
  bool replicates;                    ///< whether the kurtosis comes from comparing replicates
  const char* unit = "base samples";  ///< what the user calls the rows
};

/// Whether so few of the runs carry an output's variance that no interval can be trusted.
bool too_few(const Runs& runs, double kurtosis);

/// Why an output has no indices.
enum class Undefined : std::uint8_t { no, constant, missing, too_small };

/// What to call each output. If it is empty they go by their positions.
using Names = std::vector<std::string>;

// Each of these returns its warning, or nothing if there is no cause for it.

/// `kurtoses` has one for each output, and 0 for a constant one.
std::string few_runs_warning(const Runs& runs, const std::vector<double>& kurtoses,
                             const Names& names);
/// Says `what` of the outputs that are marked.
std::string warning_for(const std::vector<char>& marked, const Names& names,
                        const std::string& what);
std::string undefined_warning(const std::vector<Undefined>& outputs, const Names& names);
std::string one_section_warning(const Moments& moments);
std::string dropped_warning(const Moments& moments);

/// A warning if n is too small for so many intervals, or nothing.
std::string small_sample_warning(std::uint64_t n, std::size_t indices, int replicates);

/// The least half-width of a wide interval, which can miss by a notable share of the variance.
constexpr double wide_half_width = 0.01;
/// A warning if, of an output's `wide` intervals, one may well be too narrow by half.
std::string few_replicates_warning(int replicates, std::size_t wide);

}  // namespace sobolstream::detail
