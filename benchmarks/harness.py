"""What the benchmarks share: timing, the models, and writing figures into the docs."""

import ctypes
import functools
import os
import platform
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import scipy

import sobolstream as ss

HERE = Path(__file__).resolve().parent
DOCS = HERE.parent / "docs"
THREADS = 2
Work = Callable[[], object]
Key = TypeVar("Key")


def best_times(works: dict[Key, Work], rounds: int = 3, seconds: float = 0.3) -> dict[Key, float]:
    """Each work's shortest time. They take turns, so that a noisy spell touches them all.

    In its turn, a work repeats until it has used `seconds`.
    """
    best = dict.fromkeys(works, float("inf"))
    for _ in range(rounds):
        for key, work in works.items():
            turn = time.perf_counter()
            while True:
                began = time.perf_counter()
                work()
                best[key] = min(best[key], time.perf_counter() - began)
                if time.perf_counter() - turn > seconds:
                    break
    return best


def on_threads(work: Callable[[int], object]) -> None:
    """Run work(0), work(1), ... at once."""
    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(work, range(THREADS)))


@functools.cache
def library() -> ctypes.CDLL:
    """models.c, compiled for this machine as a user would compile a model."""
    flags = ["-O3", "-march=native", "-shared", "-fPIC"]
    if platform.machine() == "x86_64":
        flags.append("-mprefer-vector-width=512")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "models.so"
        subprocess.run(
            [os.environ.get("CC", "cc"), *flags, HERE / "models.c", "-o", path], check=True
        )
        return ctypes.CDLL(str(path))


def coefficients(d: int) -> np.ndarray:
    """a_j = j / 2, from j = 0."""
    return np.arange(d) / 2


def compiled(name: str, d: int, outputs: int = 1) -> ss.CompiledModel:
    return ss.CompiledModel(getattr(library(), name), outputs, coefficients(d))


def numpy_g(d: int) -> Callable[[np.ndarray], np.ndarray]:
    a = coefficients(d)
    return lambda x: np.prod((np.abs(4 * x - 2) + a) / (1 + a), axis=1)


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{seconds:,.1f} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


class Check(NamedTuple):
    """A ratio of two times, and its target. A negative bound is an upper one."""

    title: str
    top: Work
    bottom: Work
    bound: float
    rounds: int = 5


def ratios(checks: Iterable[Check]) -> str:
    rows = []
    for title, top, bottom, bound, rounds in checks:
        times = best_times({"top": top, "bottom": bottom}, rounds)
        ratio = times["top"] / times["bottom"]
        goal = f"at least {bound}" if bound > 0 else f"at most {-bound}"
        met = ratio >= bound if bound > 0 else ratio <= -bound
        both = f"{duration(times['top'])} / {duration(times['bottom'])}"
        rows.append([title, both, f"**{ratio:.3g}**", f"{goal}, {verdict(met)}"])
    return table(["Ratio of times", "Times", "Ratio", "Target"], rows)


def machine() -> str:
    processor = platform.machine()
    if (info := Path("/proc/cpuinfo")).exists() and (
        found := re.search(r"model name\s*: (.*)", info.read_text())
    ):
        processor = f"{found[1]} ({processor})"
    return (
        f"{os.cpu_count()} cores, {processor}, {platform.system()}, Python "
        f"{platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    )


def publish(page: str, name: str, text: str) -> None:
    """Print a section, and put it between its two markers in a docs page."""
    print(f"\n{text}\n", flush=True)
    path = DOCS / page
    before, start, rest = path.read_text("utf-8").partition(f"<!-- {name} -->\n")
    _, end, after = rest.partition(f"<!-- /{name} -->")
    if not end:
        raise SystemExit(f"{path} has no section marked {name}.")
    path.write_text(f"{before}{start}{text}\n{end}{after}", "utf-8")
