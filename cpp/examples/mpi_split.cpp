// Splits the rows over MPI ranks and merges their sums: mpiexec -n 2 ./mpi_split [sums.bin]
// Python reads the file with sobolstream.Accumulator.from_bytes.
#include <mpi.h>

#include <cstdint>
#include <cstdio>
#include <fstream>
#include <sobolstream/sobolstream.hpp>
#include <vector>

int main(int argc, char** argv) {
  int threading = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);

  const std::vector<sobolstream::Distribution> inputs{sobolstream::normal(0, 1),
                                                      sobolstream::uniform(0, 3)};
  const auto model = [](const double* x) { return x[0] * x[1] + x[1]; };
  sobolstream::Options options;
  options.n = 1 << 18;
  options.seed = 0;     // the same on every rank
  options.threads = 1;  // one rank to a core

  const auto first_row = [&](int of) {
    return options.n * static_cast<std::uint64_t>(of) / static_cast<std::uint64_t>(ranks);
  };
  auto sums = sobolstream::accumulate(model, inputs, options, first_row(rank), first_row(rank + 1));

  if (rank > 0) {
    const auto bytes = sums.to_bytes();
    MPI_Send(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, 0, 0, MPI_COMM_WORLD);
  } else {
    for (int other = 1; other < ranks; ++other) {  // in a fixed order, so that runs repeat exactly
      MPI_Status status;
      int size = 0;
      MPI_Probe(other, 0, MPI_COMM_WORLD, &status);
      MPI_Get_count(&status, MPI_BYTE, &size);
      std::vector<std::uint8_t> bytes(static_cast<std::size_t>(size));
      MPI_Recv(bytes.data(), size, MPI_BYTE, other, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
      sums.merge(sobolstream::Accumulator::from_bytes(bytes));
    }
    const auto result = sums.result();
    std::printf("%d ranks: first order %.6f %.6f\n", ranks, result.first_order[0],
                result.first_order[1]);
    if (argc > 1) {
      std::ofstream file(argv[1], std::ios::binary);
      for (const std::uint8_t byte : sums.to_bytes()) file.put(static_cast<char>(byte));
    }
  }
  MPI_Finalize();
}
