// Streaming variance-based sensitivity analysis. This header includes all the others.
#pragma once

#include "sobolstream/accumulator.hpp"
#include "sobolstream/analyze.hpp"
#include "sobolstream/derivatives.hpp"
#include "sobolstream/dimensions.hpp"
#include "sobolstream/distribution.hpp"
#include "sobolstream/export.hpp"
#include "sobolstream/extremes.hpp"
#include "sobolstream/model.hpp"
#include "sobolstream/options.hpp"
#include "sobolstream/print.hpp"
#include "sobolstream/result.hpp"
#include "sobolstream/screening.hpp"
#include "sobolstream/shapley.hpp"
#include "sobolstream/sobol.hpp"
#include "sobolstream/study.hpp"
#include "sobolstream/subsets.hpp"
