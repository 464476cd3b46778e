// A field whose cells are split over MPI ranks: mpiexec -n 2 ./mpi_field
// Every rank asks for the same runs, and tells only its own cells, so no field is ever gathered.
#include <mpi.h>

#include <cmath>
#include <cstdio>
#include <sobolstream/sobolstream.hpp>
#include <vector>

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  constexpr int cells = 1000;
  const int first_cell = cells * rank / ranks;
  std::vector<double> field(static_cast<std::size_t>(cells * (rank + 1) / ranks - first_cell));

  sobolstream::Options options;
  options.n = 512;
  options.seed = 0;      // the same on every rank
  options.threads = 1;   // one rank to a core
  options.sections = 1;  // no intervals, in 1/32 of the memory
  sobolstream::Study study({sobolstream::uniform(1, 2), sobolstream::uniform(0.5, 3)}, options,
                           field.size());
  while (const auto run = study.ask()) {
    for (std::size_t k = 0; k < field.size(); ++k) {  // the solver's work, on this rank's cells
      const double position = (first_cell + static_cast<double>(k)) / cells;
      field[k] = run->x[0] * std::exp(-run->x[1] * position);
    }
    study.tell(run->id, field.data());
  }

  // The whole field's index is the mean of the ranks' aggregated indices, weighted by variance.
  const sobolstream::Result own = study.result().aggregated();
  const double variance = own.variance[0];
  const double parts[] = {variance * own.total_order[0], variance * own.total_order[1], variance};
  double sums[3] = {};
  MPI_Reduce(parts, sums, 3, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
  if (rank == 0) std::printf("Totals: %.14f %.14f\n", sums[0] / sums[2], sums[1] / sums[2]);
  MPI_Finalize();
}
