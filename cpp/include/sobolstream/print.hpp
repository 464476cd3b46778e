// Any result prints as a short summary, with its advice and warnings: std::cout << result.
#pragma once

#include <ostream>
#include <string>
#include <utility>

#include "sobolstream/derivatives.hpp"
#include "sobolstream/dimensions.hpp"
#include "sobolstream/extremes.hpp"
#include "sobolstream/result.hpp"
#include "sobolstream/screening.hpp"
#include "sobolstream/shapley.hpp"
#include "sobolstream/subsets.hpp"

namespace sobolstream {

/// Every table, with four decimals and the ends of each interval.
std::string report(const Result& result);
std::string report(const ShapleyEffects& result);

namespace detail {
std::string table(const Result& result);
std::string table(const ShapleyEffects& result);
std::string table(const SubsetIndices& result);
std::string table(const GeneralizedIndex& result);
std::string table(const Dimensions& result);
std::string table(const Extremes& result);
std::string table(const DerivativeBounds& result);
std::string table(const Screening& result);
std::string table(const ElementaryEffects& result);
}  // namespace detail

/// A template, so that a program's own operator for a result goes first.
template <class AnyResult, class = decltype(detail::table(std::declval<const AnyResult&>()))>
std::ostream& operator<<(std::ostream& out, const AnyResult& result) {
  return out << detail::table(result);
}

}  // namespace sobolstream
