"""Random NumPy programs, each of which `ss.trace` must either reproduce or refuse.

    python tests/random_programs.py FIRST COUNT

A program is built from templates, one statement at a time, and run on pilot rows as it grows. They
give the types of its variables and the thresholds of its rare paths. A statement that NumPy rejects
is left out, so the program of a seed can depend on the version of NumPy.
"""

import functools
import linecache
import random
import re
import sys
import traceback
import warnings
from collections import Counter

import numpy as np
from scipy import stats

import sobolstream as ss
from sobolstream._inputs.drawing import draw_rows
from sobolstream._models.binding import bound
from sobolstream._models.python import PythonModel

INPUTS = ss.Inputs({"a": (0, 1), "b": (-2, 2), "c": stats.norm(), "k": stats.randint(0, 4)})
HEADER = "import copy\n\nimport numpy as np\nfrom numpy import zeros\n\n\n"
OPENINGS = [
    ("a, b, c, k", "x = np.column_stack([a, b, c, k])"),
    ("a, b, c, k", "x = np.array([a, b, c, k]).T"),
    ("x", "a, b, c = x.T[:3]; k = x[:, 3].astype(int)"),
    ("x", "a, b, c, k = x[:, 0], x[:, 1], x[:, 2], x[:, 3].astype(np.int32)"),
]
PILOT_ROWS, JUDGED_ROWS = 3000, 20_000
PROBABILITIES = [0.5, 0.2, 0.05, 0.01, 0.005, 0.002, 0.001]
LARGEST_FLOAT = 300  # the sine of a larger number would magnify its rounding
MOST_STRAY_ROWS = 10  # rounding flips a comparison in far fewer rows than this
GUARD = "a guard has failed"

# In a template, {f} is a variable, {f2} is another of that kind, and {new} is a new one.
# Each kind has a number of axes and some kinds of dtype. Every matrix has four columns.
KINDS = {"f": (1, "f"), "i": (1, "iu"), "m": (1, "b"), "z": (1, "c"), "v": (1, "biuf")}
KINDS |= {"t": (1, "biufc"), "F": (2, "f"), "M": (2, "biuf")}
CONSTANTS = {
    "j": ["0", "1", "2", "3"],
    "op": ["+", "-", "*"],
    "ufunc": ["np.add", "np.subtract", "np.multiply", "np.maximum", "np.minimum"],
    "reduce": ["sum", "prod", "min", "max", "mean", "any", "all", "argmax"],
    "int": ["np.int8", "np.uint8", "np.int32", "np.int64"],
    "type": ["bool", "np.int8", "np.uint8", "np.int32", "int", "np.float32", "float", "complex"],
    "float": ["np.float32", "float", "float"],
    "whole": ["2", "-3", "100", "200", "1000", "True", "np.int8(7)", "np.int64(1000)"],
    "real": ["0.5", "-1.25", "3", "0.1", "np.float32(1.5)", "np.float64(0.75)", "np.array(2.0)"],
    "table": ["[1.0, 2.5, -3.0, 4.0]", "[3, 0, 1, 2]", "np.arange(4.0)"],
}
# Templates are separated by a line break or by "  |  ".
FORMULAS = """
{v} {op} {v2}  |  {f} {op} {real}  |  {ufunc}({v}, {real})  |  {f} / (1 + {f2} ** 2)
np.sin({f}) + {v}  |  np.exp(-abs({f}))  |  np.log(1 + abs({f}))  |  (1 + abs({f})) ** {real}
np.where({f} > 0.37, np.log({f}), 0)  |  np.where({m}, {v}, {v2})  |  np.where({m}, {whole}, {v})
np.clip({v}, 0, 2)  |  np.clip({f}, {f2}, 1.5)  |  np.select([{m}, {m2}], [{v}, {real}], {v2})
np.take({table}, {i} % 4)  |  np.isin({i}, [1, 3, 200])
np.interp({f}, [-1, 0, 0.5, 1], {table})  |  np.round({f} + 0.0137, {j})  |  np.round({i}, -1)
{M}.{reduce}(axis=1)  |  np.{reduce}([{v}, {v2}], axis=0)  |  np.cumsum({M}, axis=1)
{M} @ {table}  |  np.sort({M}, axis=1)  |  np.where({m}[:, None], {M}, {real})
np.column_stack([{v}, {v2}, {v3}, {v4}])  |  np.array([{f}, {v}, {v2}, {v3}]).T  |  {M} {op} {M2}
"""
TYPES = """
{m}.astype({type})  |  {i}.astype({type})  |  {f}.astype({float})  |  {F}.astype({float})
np.clip(8 * {f} + 0.37, 0, 100).astype({int})  |  {m}.astype({int}) * {whole}  |  {i} {op} {whole}
{ufunc}({i}, {whole})  |  {i} {op} {i2}  |  {i} // 3  |  {i} ** 2  |  {m} ** 2  |  {i} > {whole}
{m} + {m2}  |  {m} * {whole}  |  {i} / 4  |  {f} + 1j * {v}  |  np.exp(1j * {f})  |  {z} * {t}
abs({z})  |  np.clip({i}, -5, {whole})  |  ({M} > 0.37).astype({int})
"""
VIEWS = """
{t}  |  {t}[:]  |  {t}.T  |  {t}.ravel()  |  {t}.flatten()  |  {t}.reshape(-1)  |  {t}.copy()
copy.copy({t})  |  copy.deepcopy({t})  |  {t}.real  |  {z}.real  |  {z}.imag  |  {t}.conj()
{f}.astype({float}, copy=False)  |  {i}.astype({type})  |  np.asarray({t})  |  np.array({t})
np.asarray({f}, dtype={float})  |  np.ascontiguousarray({t})  |  {t}[:, None][:, 0]  |  +{f}
{M}[:, {j}]  |  {M}.T[{j}]  |  {M}[:, {j}].ravel()  |  {M}[:, [{j}]][:, 0]  |  {M}[:, ::-1]
{M}[:, 1:2].reshape(-1)  |  {M}[:, [1, 0, 3, 2]]  |  {M}.reshape(-1, 2, 2)[:, 1, 0]
{M}.reshape(-1, 2, 2).swapaxes(1, 2).reshape(-1, 4)  |  np.ascontiguousarray({M})
np.asfortranarray({M})  |  copy.copy({M})  |  {M}.copy()  |  {i}.round()  |  np.squeeze({t})
"""
ARRAYS = """
np.zeros(len(a), {type})  |  np.ones((len(a), 4), {float})  |  np.full(len(a), {real})
np.zeros_like({t})  |  np.ones_like({M})  |  np.tile({v}[:, None], (1, 4))
np.tile({table}, (len(a), 1))  |  np.repeat({real}, len(a))  |  zeros(len(a))
"""
WRITES = """
{t}[{m}] = {j}  |  {t}[{test}] = {j}  |  {f}[{m}] = {v}[{m}]  |  {f}[{m}] {op}= {real}
{i}[{m}] {op}= {whole}  |  {f} {op}= {v}  |  {t} += {m}  |  {f} += np.where({test}, 10, 0)
{f}[:] = np.where({m}, {real}, {f})  |  {m} |= {test}  |  {i} += {i2}  |  {z}[{m}] *= 1j
{ufunc}({f}, {v}, out={f2})  |  {ufunc}({v}, {real}, out={f}, where={m})  |  {t}[...] = {t2} > 0.37
np.clip({f}, 0, 1, out={f})  |  np.clip({f}, 0, 0.25, out={f}, where={m})  |  {M}[{m}] = {j}
{M}[{m}, {j}] = {j2}  |  {F}[:, {j}] {op}= {v}  |  {F}[:, 1:] += {F}[:, :-1]  |  {F}[{F} > 2.37] = 0
{F}[:, ::2] = {M}[:, 1:3]  |  {F} += {m}[:, None]  |  {new}, _, _, {new2} = {M}.T; {new} += {m}
{new} = ({i} >= 0) & ({i} < 4); {f}[{new}] += np.take({table}, {i}[{new}])
if isinstance({t}, np.ndarray): {t}[{m}] = 5  |  if {t}.dtype == {type}: {t}[{m}] = 6
if not np.isscalar({f}): {f}[{m}] = 7
"""
# A tracer does not see these arrays being made, and each write has to reach another name.
PLAIN_WRITES = """
{new} = np.tile({table}, (len(a), 1)); {new2} = {new}[:, {j}]; {new2} += {m}
{new} = np.repeat(0.5, len(a)); np.add({new}, {v}, out={new}, where={m})
{new} = zeros(len(a)); {new2} = {new}; {new2} += {m}
"""
GUARDS = """
if np.any({f} < -1000): raise ValueError({guard})  |  assert np.all(np.isfinite({t})), {guard}
if not np.all({F} <= 1000): raise ValueError({guard})  |  if {m}.any(): {f}[{m}] = {real}
if np.any({m}): {f}[{m}] += {v}[{m}]
"""
# The first of these guards fails in some rows. The rest may well be refused.
UNUSUAL = """
if np.any({test}): raise ValueError({guard})  |  if type({t}) is np.ndarray: {t}[{m}] = 8
np.copyto({f}, {v}, where={m})  |  np.putmask({f}, {m}, 9)  |  {z}.imag = {f}
{new} = {F}.sum(axis=1, where={F} > 0.37)  |  {new} = np.array({table})[{i} % 4]
{new} = np.take({table}, {i}, mode="clip")
"""


def templates(text, form="%s"):
    return [form % template for template in re.split(r"\n|  \|  ", text.strip())]


MASKS = ["{new} = {test}", "{new} = {test}", "{new} = {m} & ~{m2}", "{new} = {m} | {test}"]
GROUPS = [  # each with its weight
    (templates(FORMULAS, "{new} = %s"), 22),
    (templates(TYPES, "{new} = %s"), 15),
    (templates(VIEWS, "{new} = %s"), 20),
    (templates(ARRAYS, "{new} = %s"), 3),
    (templates(WRITES), 30),
    (templates(PLAIN_WRITES), 0.7),
    (MASKS, 8),
    (templates(GUARDS), 1.5),
    (templates(UNUSUAL), 0.5),
]


@functools.cache
def rows(count, seed):
    return draw_rows(INPUTS, count, seed=seed)


class Builder:
    """A growing list of statements, and the values of its variables on the pilot rows."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.parameters, opening = self.random.choice(OPENINGS)
        self.statements = [opening]
        self.restart()

    def restart(self):
        x = rows(PILOT_ROWS, 1).copy(order="F")
        named = dict(zip("abck", [*x.T[:3], x[:, 3].astype(np.int64)], strict=True))
        self.scope = {"x": x} if self.parameters == "x" else named
        exec(HEADER + "\n".join(line for line in self.statements if GUARD not in line), self.scope)

    def variables(self):
        arrays = {name: v for name, v in self.scope.items() if isinstance(v, np.ndarray)}
        return {name: v for name, v in arrays.items() if name != "_"}

    def variable(self, kind):
        """Prefer those of the last statement, so that a view is often followed by a write."""
        axes, dtypes = KINDS[kind]
        arrays = self.variables().items()
        names = [name for name, v in arrays if v.ndim == axes and v.dtype.kind in dtypes]
        recent = [name for name in names if name in re.findall(r"\w+", self.statements[-1])]
        return self.random.choice(recent if recent and self.random.random() < 0.6 else names)

    def condition(self, probability):
        """A tail, a band or a conjunction that holds with about this probability."""
        form = self.random.choice(["low", "high", "band", "both"])
        if form == "both" and probability < 0.1:
            return f"({self.condition(0.2)} & {self.condition(probability / 0.2)})"
        name = self.variable("f")
        start = {"low": 0, "band": self.random.uniform(0.1, 0.4)}.get(form, 1 - probability)
        ranks = [round(share * (PILOT_ROWS - 1)) for share in (start, start + probability)]
        # The shift keeps a threshold away from a value that many rows share.
        low, high = (f"{float(end) - 3.7e-5:.6f}" for end in np.sort(self.scope[name])[ranks])
        if form == "band":
            return f"(({name} > {low}) & ({name} < {high}))"
        return f"({name} < {high})" if form == "low" else f"({name} > {low})"

    def test(self, probabilities=PROBABILITIES):
        """A condition that is neither empty nor much too common, as ties can make it."""
        probability = self.random.choice(probabilities)
        for _ in range(10):
            condition = self.condition(probability)
            if 0 < eval(condition, self.scope).mean() < 1.9 * probability:
                break
        return condition

    def field(self, name):
        kind = name.rstrip("234")
        if kind == "new":
            return f"v{len(self.statements)}" + name[3:].replace("2", "b")
        if kind in KINDS:
            return self.variable(kind)
        if kind in CONSTANTS:
            return self.random.choice(CONSTANTS[kind])
        return self.test() if kind == "test" else f'"{GUARD}"'

    def add(self, template):
        """Add a statement, unless it lacks a variable, NumPy rejects it, or values grow large."""
        try:
            names = dict.fromkeys(re.findall(r"{(\w+)}", template))
            statement = template.format(**{name: self.field(name) for name in names})
        except IndexError:
            return
        try:
            if GUARD not in statement:
                exec(statement, self.scope)
            used = [self.scope[n] for n in re.findall(r"\w+", statement) if n in self.variables()]
            fits = all(abs(v).max() <= LARGEST_FLOAT for v in used if v.dtype.kind in "fc")
        except (TypeError, ValueError, OverflowError, Warning):
            fits = False
        if fits:
            self.statements.append(statement)
        else:
            self.restart()

    def ending(self):
        """Return every variable, often on rare rows only, which the tracer's own check misses."""
        columns = [
            f"{name}.real, {name}.imag" if value.dtype.kind == "c" else name
            for name, value in self.variables().items()
        ]
        outputs = f"np.column_stack([{', '.join(columns)}])"
        if self.random.random() < 0.5:
            return f"return {outputs}"
        return f"return np.where({self.test([0.01, 0.005, 0.002])}[:, None], {outputs}, 0.0)"


def compiled(source, name):
    linecache.cache[name] = (len(source), None, source.splitlines(True), name)  # for tracebacks
    scope = {"__name__": "random_program"}
    exec(compile(source, name, "exec"), scope)
    return scope["model"]


def program(seed):
    """Return the source text, the function and its inputs."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("error")
        builder = Builder(seed)
        builder.add(MASKS[0])
        length = builder.random.randint(4, 24)
        while len(builder.statements) < length:
            [group] = builder.random.choices(*zip(*GROUPS, strict=True))
            builder.add(builder.random.choice(group))
        body = "".join(f"    {line}\n" for line in [*builder.statements, builder.ending()])
    source = f"{HEADER}def model({builder.parameters}):\n{body}"
    return source, compiled(source, f"program_{seed}.py"), INPUTS


def difference(traced, expected, plain, x, tolerance):
    """Describe a difference that rounding does not explain, or return an empty text."""
    if traced.shape != expected.shape:
        return f"shape {traced.shape} for {expected.shape}"
    unequal = np.flatnonzero((traced != expected).any(axis=1))
    x, traced, expected = x[unequal], traced[unequal], expected[unequal]
    allowed = tolerance * (1 + abs(expected))
    wrong = ~(abs(traced - expected) <= allowed)
    stray = np.flatnonzero(wrong.any(axis=1))
    for row in stray:
        # Rounding can flip a comparison. NumPy then gives the traced outputs at inputs nearby.
        steps = np.random.default_rng(0).uniform(-tolerance, tolerance, (64, 4)) * [1, 1, 1, 0]
        nearby = plain(np.asfortranarray(x[row] + steps))
        low, high = nearby.min(axis=0) - allowed[row], nearby.max(axis=0) + allowed[row]
        if len(stray) > MOST_STRAY_ROWS or not np.all((low <= traced[row]) & (traced[row] <= high)):
            j = wrong[row].argmax()
            values = f"{traced[row, j]} for {expected[row, j]}"
            return f"{len(stray)} rows differ. At {x[row].tolist()}, output {j} is {values}"
    return ""


def compare(source, function, inputs):
    """Return the verdict and its reason. A guard that fails in NumPy must fail when traced."""
    x = rows(JUDGED_ROWS, 5)
    plain = PythonModel(bound(function, inputs), inputs, True, False)
    with np.errstate(all="ignore"):
        try:
            expected = plain(x.copy(order="F"))
        except Exception as error:
            if GUARD not in str(error):
                return "invalid", repr(error)
            expected = None
        try:
            traced = bound(ss.trace(function), inputs)(x.copy(order="F"))
        except Exception as error:
            if isinstance(error, TypeError | ValueError) and "cannot be traced" in str(error):
                return "refused", str(error)
            if expected is None and GUARD in "".join(traceback.format_exception(error)):
                return "equal", ""
            return "different", repr(error)
        if expected is None:
            return "different", "a guard fails in NumPy, but not when traced"
        tolerance = 1e-4 if "float32" in source else 1e-10
        reason = difference(traced, expected, plain, x, tolerance)
    return ("different" if reason else "equal"), reason


def judge(seed):
    """Return "equal", "refused", "invalid" or "different"."""
    return compare(*program(seed))[0]


def main(first, count):
    verdicts, refusals = Counter(), Counter()
    for seed in range(first, first + count):
        source, function, inputs = program(seed)
        verdict, reason = compare(source, function, inputs)
        verdicts[verdict] += 1
        if verdict == "refused":
            cause = reason.partition(": ")[2].split("\n")[0]
            refusals[re.sub(r"(?<![\w.])-?\d[\d.e+-]*", "#", cause)[:90]] += 1
        elif verdict == "different":
            print(f"# Seed {seed}: {reason}\n{source}")
    print(", ".join(f"{verdicts[v]} {v}" for v in ("equal", "refused", "invalid", "different")))
    for cause, times in refusals.most_common(10):
        print(f"{times:5} refused: {cause}")
    return 1 if verdicts["different"] else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), int(sys.argv[2])))
