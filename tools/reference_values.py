"""Print the reference values of the test models that have no closed form (about a minute).

They stand in python/sobolstream/models.py as (mean, variance, first_order, total_order).
"""

import numpy as np

import sobolstream as ss


def by_quadrature(model: ss.models.ReferenceModel, sizes: list[int]) -> list[np.ndarray]:
    """Integrate over a Gauss-Legendre grid. The inputs must be uniform."""
    rules = [np.polynomial.legendre.leggauss(size) for size in sizes]
    bounds = model.inputs.distributions.values()
    axes = [a + (b - a) * (x + 1) / 2 for (x, _), (a, b) in zip(rules, bounds, strict=True)]
    y = model(np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(sizes)))
    y = y.reshape(sizes)
    every = set(range(len(sizes)))

    def mean(values: np.ndarray, over: set[int]) -> np.ndarray:
        for j in over:
            if values.shape[j] > 1:
                values = np.average(values, axis=j, weights=rules[j][1], keepdims=True)
        return values

    centred = y - mean(y, every)
    variance = mean(centred**2, every).item()
    first = [mean(mean(centred, every - {j}) ** 2, every).item() for j in every]
    total = [mean((centred - mean(centred, {j})) ** 2, every).item() for j in every]
    return [mean(y, every).item(), variance, np.divide(first, variance), np.divide(total, variance)]


def show(name: str, values: list[np.ndarray], digits: int, error: float) -> None:
    rounded = np.vectorize(lambda value: float(f"{value:.{digits}g}"))
    print(f"{name} (error about {error:.0e}):")
    for array in values:
        print(f"    {rounded(array).tolist()},")


if __name__ == "__main__":
    grids = {"tanh": [80, 80], "piston": [8, 24, 18, 14, 4, 3, 3]}
    for name, sizes in grids.items():
        model = getattr(ss.models, name)()
        coarse, fine = (by_quadrature(model, [size + more for size in sizes]) for more in (0, 2))
        show(name, fine, 10, np.abs(np.subtract(coarse[2:], fine[2:])).max())

    flood = ss.models.flood()
    result = ss.analyze(
        flood, flood.inputs, 2**28, seed=0, first="azzini", total="azzini", replicates=16
    )
    error = max(
        np.max(ci.high - ci.low) / 2 for ci in (result.first_order_ci, result.total_order_ci)
    )
    show("flood", [result.mean, result.variance, result.first_order, result.total_order], 6, error)
