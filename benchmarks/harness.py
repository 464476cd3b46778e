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


def keep_freed_memory() -> None:
    """Have glibc reuse large arrays, so that times do not depend on the price of a page fault.

    On a virtual machine, page faults can take several times as long as SciPy's own work.
    """
    if platform.libc_ver()[0] != "glibc":
        return
    trim_threshold, mmap_max = -1, -4  # from malloc.h
    libc = ctypes.CDLL(None)
    libc.mallopt(trim_threshold, -1)
    libc.mallopt(mmap_max, 0)


def turns(work: Work, seconds: float) -> list[float]:
    """The times of as many calls as fill `seconds`, and of at least one."""
    times: list[float] = []
    while sum(times) < seconds:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return times


def best_times(works: dict[Key, Work], rounds: int = 3) -> dict[Key, float]:
    """Each work's shortest time. They take turns, so that a noisy spell touches them all."""
    times = [{key: min(turns(work, 0.3)) for key, work in works.items()} for _ in range(rounds)]
    return {key: min(turn[key] for turn in times) for key in works}


def on_threads(work: Callable[[int], object]) -> None:
    """Run work(0), work(1), ... at once."""
    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(work, range(THREADS)))


@functools.cache
def library() -> ctypes.CDLL:
    """models.c, compiled for this machine as a user would compile a model."""
    flags = ["-O3", "-march=native", "-shared", "-fPIC"]
    if platform.machine() == "x86_64":
        narrow = os.environ.get("SOBOLSTREAM_ISA") == "avx2"  # as on a machine that has no more
        flags.append("-mno-avx512f" if narrow else "-mprefer-vector-width=512")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "models.so"
        subprocess.run(
            [os.environ.get("CC", "cc"), *flags, HERE / "models.c", "-o", path], check=True
        )
        return ctypes.CDLL(str(path))


def address(array: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


def aligned(count: int) -> np.ndarray:
    room = np.random.default_rng(0).random(count + 8)
    return room[-room.ctypes.data % 64 // 8 :][:count]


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
    return f"{seconds:,.1f} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def judge(title: str, figure: float, bound: float) -> None:
    """Print a figure beside its target. A negative bound is an upper one, and 0 is none."""
    if not bound:
        return
    goal = f"at least {bound}" if bound > 0 else f"at most {-bound}"
    met = figure >= bound if bound > 0 else figure <= -bound
    print(f"{title}: {figure:.3g} ({goal}: {'met' if met else 'MISSED'})", flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


class Check(NamedTuple):
    """A ratio of two times, and its target. A negative bound is an upper one."""

    title: str
    top: Work
    bottom: Work
    bound: float
    rounds: int = 7


def ratios(checks: Iterable[Check]) -> str:
    rows = []
    for title, top, bottom, bound, rounds in checks:
        # A short work's best call is luckier than a long one's, so these compare mean times.
        pairs = [[np.mean(turns(work, 0.7)) for work in (top, bottom)] for _ in range(rounds)]
        slow, fast = sorted(pairs, key=lambda pair: pair[0] / pair[1])[(rounds - 1) // 2]
        judge(title, slow / fast, bound)
        rows.append([title, f"{duration(slow)} / {duration(fast)}", f"{slow / fast:.3g}"])
    return table(["Ratio of times", "Times", "Ratio"], rows)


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
