#pragma once

#include <string>
#include <vector>

namespace sobolstream::kernels {

/// The instruction sets that this build and this processor both have, narrowest first.
std::vector<std::string> available();

/// Makes one of them the active one. The environment's SOBOLSTREAM_ISA does the same at start-up.
void select(const std::string& name);

}  // namespace sobolstream::kernels
