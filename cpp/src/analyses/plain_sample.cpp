#include "catalogue.hpp"
#include "scheme.hpp"

namespace sobolstream::detail {

Analysis sample_analysis(const SharedProblem& problem) {
  Scheme scheme;
  scheme.groups = problem->groups.size();
  scheme.paired = false;
  scheme.dependent = problem->has_dependent_groups();
  return {index_design(problem, scheme), std::make_shared<const IndexLayout>(scheme), {}};
}

}  // namespace sobolstream::detail
