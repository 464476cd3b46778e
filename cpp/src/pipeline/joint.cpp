#include "joint.hpp"

#include <cstdint>
#include <numeric>
#include <utility>

#include "support/message.hpp"

namespace sobolstream::detail {

Joint Joint::dirichlet(Indices inputs, const std::vector<double>& alpha) {
  if (alpha.size() != inputs.size() || alpha.size() < 2) {
    refuse("A Dirichlet distribution has ", alpha.size(), " parameters for ", inputs.size(),
           " inputs. Give one for each, and at least two.");
  }
  Joint joint;
  joint.inputs_ = std::move(inputs);
  for (auto own = alpha.begin(); own + 1 != alpha.end(); ++own) {
    joint.sources_.push_back(beta(*own, std::accumulate(own + 1, alpha.end(), 0.0), 0, 1));
  }
  joint.sources_.push_back(constant(1));
  return joint;
}

Joint Joint::rows(Indices inputs, std::vector<double> table) {
  if (table.empty() || inputs.empty() || table.size() % inputs.size() != 0) {
    refuse("A table of ", table.size(), " values has no whole rows of ", inputs.size(), " inputs.");
  }
  Joint joint;
  joint.sources_.assign(inputs.size(), constant(0));
  joint.sources_[0] = integers(0, static_cast<std::int64_t>(table.size() / inputs.size()) - 1);
  joint.inputs_ = std::move(inputs);
  joint.table_ = std::move(table);
  return joint;
}

void Joint::finish(double* x, std::size_t rows) const {
  for (std::size_t r = 0; r < rows; ++r) {
    if (table_.empty()) {
      double left = 1;
      for (const std::size_t j : inputs_) {
        double& value = x[j * rows + r];
        const double share = value;
        value = left * share;
        left *= 1 - share;
      }
    } else {
      const double* row =
          &table_[static_cast<std::size_t>(x[inputs_[0] * rows + r]) * inputs_.size()];
      for (const std::size_t j : inputs_) x[j * rows + r] = *row++;
    }
  }
}

}  // namespace sobolstream::detail
