// Built once for each instruction set, whose name the build passes as SOBOLSTREAM_ISA.
#include "kernels.hpp"

#include "arithmetic.hpp"
#include "columns.hpp"
#include "quantiles.hpp"
#include "sampling.hpp"
#include "sums.hpp"
#include "test_models/formulas.hpp"
#include "tiles.hpp"

#define SOBOLSTREAM_QUOTE(name) #name
#define SOBOLSTREAM_NAME(name) SOBOLSTREAM_QUOTE(name)

namespace sobolstream::kernels {

extern const Table SOBOLSTREAM_ISA;
const Table SOBOLSTREAM_ISA = {
    SOBOLSTREAM_NAME(SOBOLSTREAM_ISA),
    sobol,
    sobol_owen,
    random,
    latin,
    sobol_rows,
    quantile,
    discrete,
    piecewise,
    from_scores,
    fill,
    add_scaled,
    all_finite,
    all_within,
    deal,
    shuffle_groups,
    gather,
    tally,
    {dot_columns, where_columns, unary_loop<sin_column>, unary_loop<cos_column>,
     unary_loop<tan_column>, unary_loop<exp_column>, unary_loop<tanh_column>,
     unary_loop<log_column>, unary_loop<log10_column>, power_loop},
    arithmetic,
    test_model,
};

}  // namespace sobolstream::kernels
