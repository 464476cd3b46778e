// Any result as JSON or CSV, with the keys and columns that Python writes.
#pragma once

#include <ostream>
#include <string>

#include "sobolstream/derivatives.hpp"
#include "sobolstream/dimensions.hpp"
#include "sobolstream/extremes.hpp"
#include "sobolstream/result.hpp"
#include "sobolstream/screening.hpp"
#include "sobolstream/shapley.hpp"
#include "sobolstream/subsets.hpp"

namespace sobolstream {

/// Every field, as Python's `to_dict` has them. NaN and infinity are null.
std::string to_json(const Result& result);
std::string to_json(const ShapleyEffects& result);
std::string to_json(const SubsetIndices& result);
std::string to_json(const GeneralizedIndex& result);
std::string to_json(const Dimensions& result);
std::string to_json(const Extremes& result);
std::string to_json(const DerivativeBounds& result);
std::string to_json(const Screening& result);
std::string to_json(const ElementaryEffects& result);

/// A row for each number, with the columns output, input, kind, value, low and high. A name that a
/// spreadsheet would take for a formula gets an apostrophe before it.
void write_csv(std::ostream& out, const Result& result);
void write_csv(std::ostream& out, const ShapleyEffects& result);
void write_csv(std::ostream& out, const SubsetIndices& result);
void write_csv(std::ostream& out, const GeneralizedIndex& result);
void write_csv(std::ostream& out, const Dimensions& result);
void write_csv(std::ostream& out, const Extremes& result);
void write_csv(std::ostream& out, const DerivativeBounds& result);
void write_csv(std::ostream& out, const Screening& result);
void write_csv(std::ostream& out, const ElementaryEffects& result);

}  // namespace sobolstream
