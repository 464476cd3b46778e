#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>

#include "moments/jackknife.hpp"
#include "scheme.hpp"
#include "sobolstream/options.hpp"
#include "support/words.hpp"

namespace sobolstream::detail {

/// The fields "first_order", "total_order" and "second_order", as far as they were asked for.
/// Refuses estimators that the layout cannot give, and a `mean` that does not fit them.
/// The second order is by Owen's form if the layout has its sums, unless `second` says otherwise.
Formula index_formula(const std::shared_ptr<const IndexLayout>& layout, const Estimators& chosen,
                      std::size_t outputs, std::optional<Second> second = {});

/// For outputs that the caller matched to their rows: a warning if these indices are those of
/// unrelated runs, with every total near 1 and every first-order index near 0. Otherwise nothing.
std::string shuffle_warning(const Estimates& found);

}  // namespace sobolstream::detail
