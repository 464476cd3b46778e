#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "moments/estimates.hpp"
#include "scheme.hpp"
#include "sobolstream/options.hpp"
#include "support/words.hpp"

namespace sobolstream::detail {

/// The fields "first_order", "total_order", "second_order" and "noise", as far as they were asked
/// for. Refuses estimators that the layout cannot give, and a `mean` that does not fit them. The
/// second order is by Owen's form if the layout has its sums, unless `second` says otherwise.
Formula index_formula(const std::shared_ptr<const IndexLayout>& layout, const Estimators& chosen,
                      std::size_t outputs, std::optional<Second> second = {});

}  // namespace sobolstream::detail
