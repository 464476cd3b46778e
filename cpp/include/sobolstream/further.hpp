// Programs written for release 0.1 include these four analyses by this name.
#pragma once

#include "sobolstream/dimensions.hpp"
#include "sobolstream/extremes.hpp"
#include "sobolstream/shapley.hpp"
#include "sobolstream/subsets.hpp"
