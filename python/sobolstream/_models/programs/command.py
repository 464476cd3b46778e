"""A model that is a program."""

import hashlib
import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from ..._base.aliases import PathLike
from ..._base.public import public
from ..._core import ModelError, run_seed
from ..._inputs.inputs import Inputs
from ..labels import Labels
from ..returned import check_printed, unpack, words_of
from ..seeding import Seeding
from . import named_outputs, printed, supervisor
from .case import case_files, check_inside, copy_into
from .named_outputs import Wanted
from .placeholders import BRACES, Placeholders
from .processes import ask_supervisor

_LARGEST_HASHED = 2**26
_NOT_WRITTEN = 400_000_000  # a time in 1982, which every file system can store


@dataclass(frozen=True)
class Setting:
    """What a study tells a command about one run."""

    timeout: float | None = None
    folder: Path | None = None  # its name in a study that can be resumed
    stop: str = ""  # a file whose coming ends it
    labels: Labels | None = None  # of the other runs' outputs
    run: int | None = None  # its id
    seeding: Seeding | None = None  # of the study
    drops: bool = False  # whether a field may lack some cells
    outlives_caller: bool = True  # so that a resumed study can take its outputs


@public
class Command:
    """A model that runs a program, once for each run and in a folder of its own.

    ``{name}`` in an argument or a template stands for that input, and ``{name:.4f}`` formats it.
    ``{run.id}`` and ``{run.seed}`` give the run's id and a seed for it. Other braces stay as they
    are. No shell is involved. A run has failed if the program ends with an error code, or its
    outputs cannot be read; its folder is then kept, and the error names it.

    Parameters
    ----------
    arguments
        The program and its arguments. Those that name an existing file keep meaning that file.
    template
        An input deck, or several, or a dict from a name in the run's folder to the file. Each is
        copied there with the inputs filled in. A folder's contents go there with their layout.
    read
        The file in the run's folder that holds the outputs: JSON, CSV, .npy, or lines such as
        ``peak = 3.2``. By default they are what the program prints. Or a function, which gets the
        run's folder as a Path, and returns what a scalar model would.
    outputs
        The names of the outputs to take, from anywhere in that text. Or a dict from each name to a
        regular expression, whose group is the number. Without it, the outputs are the whole file,
        or the numbers on the last line that is printed.
    copy
        Files or folders that go into each run's folder unchanged.
    marks
        The marks around a placeholder, such as ``("<<", ">>")``, if braces do not suit.
    keep
        Whether to keep the folders of successful runs too.

    See Also
    --------
    Study : Keeps the program's runs, and makes the failed ones again.

    Examples
    --------
    >>> import sys
    >>> add = Command([sys.executable, "-c", "print('sum =', {a} + {b})"])
    >>> add(a=1, b=0.5)
    {'sum': 1.5}
    """

    # As for one that an earlier release pickled.
    _copies: Mapping[str, Path] = MappingProxyType({})
    _wanted: Wanted | None = None
    _marks: tuple[str, ...] = BRACES
    _keep = False

    def __init__(
        self,
        arguments: Sequence[PathLike],
        template: PathLike | Iterable[PathLike] | Mapping[str, PathLike] | None = None,
        read: PathLike | Callable[[Path], Any] | None = None,
        outputs: Iterable[str] | Mapping[str, str | None] | None = None,
        copy: PathLike | Iterable[PathLike] | None = None,
        marks: Sequence[str] = BRACES,
        keep: bool = False,
    ) -> None:
        if isinstance(arguments, str | os.PathLike) or not arguments:
            raise TypeError(
                f"arguments={arguments!r} is not a list, and no shell splits it. Give the program "
                'and each argument, such as ["./sim", "{flow}"].'
            )
        if (
            isinstance(marks, str)
            or len(marks) != 2
            or not all(m and isinstance(m, str) for m in marks)
        ):
            raise ValueError(
                f'marks={marks!r} is not a pair of texts. Give one such as ("<<", ">>").'
            )
        decks, copies = case_files(template, copy)
        self._decks = {name: file.read_bytes() for name, file in decks.items()}
        self._modes = {name: file.stat().st_mode & 0o777 for name, file in decks.items()}
        self._copies, self._marks, self._keep = copies, tuple(marks), bool(keep)
        self._wanted = None if outputs is None else named_outputs.wanted_of(outputs)
        self._read = read if read is None or callable(read) else Path(read)
        names = [*decks, *copies]
        if isinstance(self._read, Path):
            check_inside(self._read)
            names.append(str(self._read))
        own = {os.path.realpath(file): name for name, file in (decks | copies).items()}
        own |= {os.path.realpath(name): name for name in names}
        self._arguments = [
            _located(os.fspath(word) if isinstance(word, os.PathLike) else str(word), own, i == 0)
            for i, word in enumerate(arguments)
        ]
        self._fingerprint = self._digest()

    def _digest(self) -> str:
        """Of the arguments, the decks and the files named, but not of where those lie."""
        read = (
            getattr(self._read, "__qualname__", "function") if callable(self._read) else self._read
        )
        digest = hashlib.sha256(repr((self._decks, str(read))).encode())
        if self._copies or self._wanted or self._marks != BRACES:
            digest.update(repr((list(self._copies), self._wanted, self._marks)).encode())
        for word in [*self._arguments, *map(str, self._copies.values())]:
            if os.path.isabs(word) and os.path.isfile(word) and os.access(word, os.R_OK):
                with open(word, "rb") as file:
                    digest.update(file.read(_LARGEST_HASHED))
            else:
                digest.update(os.fsencode(os.path.basename(word) if os.path.isdir(word) else word))
            digest.update(b"\0")
        return digest.hexdigest()[:16]

    def _check(self, inputs: Inputs) -> None:
        """Say which inputs the program would not see as they are."""
        self._placeholders().check(inputs)

    def __call__(self, /, **values: Any) -> Any:
        """Run the program once, and return its outputs.

        Parameters
        ----------
        values
            Each input's value, by its name.

        Returns
        -------
        outputs
            The numbers that were read, in a dict if the program names them.

        Examples
        --------
        >>> import sys
        >>> Command([sys.executable, "-c", "print(2 * {a})"])(a=1.5)
        3.0
        """
        return self._run(values, Setting())[0]

    def _run(self, values: Mapping[str, Any], setting: Setting) -> tuple[Any, Path | None]:
        """Return the outputs, and a folder to remove once they are safe."""
        texts = self._filled(values, setting)
        arguments = list(map(os.fsdecode, texts[: len(self._arguments)]))
        decks = dict(zip(self._decks, texts[len(self._arguments) :], strict=True))
        key = hashlib.sha256(repr((self._fingerprint, values)).encode()).hexdigest()[:16]
        request = {"key": key, "timeout": setting.timeout, "stop": setting.stop, "arguments": None}
        request["caller"] = None if setting.outlives_caller else os.getpid()
        folder, earlier = _new_folder(setting.folder)
        # A caller that was killed may have left this very run going, or finished.
        status = ask_supervisor(request | {"folder": str(earlier)}) if earlier else {}
        if earlier and status == {"key": key, "code": 0}:
            with suppress(ModelError):
                return self._outputs(earlier, status, setting), None if self._keep else earlier
        if earlier and "code" not in status and not status.get("stopped"):
            shutil.rmtree(folder := earlier, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
        self._fill_folder(folder, decks)
        shared = self._stamps()
        if not status.get("stopped") or "code" in status:
            status = ask_supervisor(
                request
                | {"folder": str(folder), "arguments": arguments, "environment": dict(os.environ)}
            )
        if status.get("stopped"):
            shutil.rmtree(folder, ignore_errors=True)
            raise KeyboardInterrupt
        if changed := [file for file, stamp in self._stamps().items() if shared.get(file) != stamp]:
            status["changed"] = changed[0]
        outputs = self._outputs(folder, status, setting)
        if self._keep:
            return outputs, None
        if setting.folder is None:
            shutil.rmtree(folder, ignore_errors=True)
        return outputs, setting.folder and folder

    def _fill_folder(self, folder: Path, decks: Mapping[str, bytes]) -> None:
        copy_into(folder, dict(self._copies))
        for name, deck in decks.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(deck)
            (folder / name).chmod(self._modes[name] | 0o600)
        # A case folder often holds the results of a manual run. Backdating them shows whether
        # the program writes new ones.
        if isinstance(self._read, Path) and (old := folder / self._read).is_file():
            name = str(self._read)
            if decks.get(name) == self._decks.get(name):  # no input was filled in
                os.utime(old, (_NOT_WRITTEN, _NOT_WRITTEN))

    def _placeholders(self) -> Placeholders:
        texts = [*map(os.fsencode, self._arguments), *self._decks.values()]
        return Placeholders(texts, self._marks)

    def _filled(self, values: Mapping[str, Any], setting: Setting) -> list[bytes]:
        """Return the arguments and then the decks. Outside a study, the inputs set the seed."""
        if setting.seeding and setting.run is not None:
            seed = setting.seeding.seed(setting.run)
        else:
            digest = hashlib.sha256(repr(dict(values)).encode()).digest()
            seed = run_seed(int.from_bytes(digest[:8], "little"), 0)
        own = {"run.id": setting.run or 0, "run.seed": seed}
        return self._placeholders().filled(own | dict(values))

    def _read_outputs(self, folder: Path, known: Labels | None) -> Any:
        if callable(self._read):
            try:
                returned = self._read(folder)
            except Exception as error:
                raise ValueError(f"the function of read= raised {error!r}") from error
            return named_outputs.from_entries(returned, self._wanted) if self._wanted else returned
        path = folder / (self._read or supervisor.STDOUT)
        if not path.is_file():
            raise ValueError(f"it wrote no {path.name}")
        if path.stat().st_mtime == _NOT_WRITTEN:
            raise ValueError(f"it wrote no {path.name}, and left the copy from the case as it was")
        if self._wanted and path.suffix.lower() == ".xlsx":
            return named_outputs.from_workbook(path, self._wanted)
        if self._wanted:
            lines = printed.lines_of(path) if self._read else printed.last_lines(path, sys.maxsize)
            return named_outputs.from_lines(lines, self._wanted)
        if self._read:
            with _suggesting_names("a part of the file"):
                return printed.of_file(path, tuple(words_of(known)) if known else ())
        with _suggesting_names("other lines than the last"):
            return printed.of_last_line(printed.last_lines(path, printed.LINES_LOOKED_AT))

    def _stamps(self) -> dict[str, tuple[int, int]]:
        """The size and time of each file that all runs share."""
        paths = (word.partition("=")[2] if word[:1] == "-" else word for word in self._arguments)
        found = {p: os.stat(p) for p in paths if os.path.isabs(p) and os.path.isfile(p)}
        return {path: (stat.st_size, stat.st_mtime_ns) for path, stat in found.items()}

    def _outputs(self, folder: Path, status: Mapping[str, Any], setting: Setting) -> Any:
        if (fault := _fault(status, setting)) is None:
            try:
                outputs = self._read_outputs(folder, setting.labels)
                values, labels = unpack("Its output", outputs, 0)
                finite = np.isfinite(values)
                may_have_gaps = setting.drops and any(s.axes for s in labels.series())
                if not finite.any() or not (may_have_gaps or finite.all()):
                    raise ValueError("they are empty, NaN or infinite")
                if setting.labels:
                    check_printed(values, labels, setting.labels)
            except (TypeError, ValueError) as error:
                fault = f"gave no outputs to use: {str(error).rstrip('.')}"
            else:
                return outputs
        said = printed.last_lines(folder / supervisor.STDERR, 3, 2000)
        said = said or printed.last_lines(folder / supervisor.STDOUT, 1, 500)
        quoted = f" It said: {' | '.join(said)}" if said else ""
        raise ModelError(f"The program {fault}.{quoted} (See {folder})")

    def __repr__(self) -> str:
        return f"Command({self._arguments!r})"


@contextmanager
def _suggesting_names(part: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        remedy = f"To read {part}, name the outputs with outputs="
        raise ValueError(f"{str(error).rstrip('.')}. {remedy}") from None


def _located(word: str, own: Mapping[str, str], is_program: bool) -> str:
    """Return an argument so that it means the same in a run's folder as it does here."""
    option, mark, path = (
        word.partition("=") if word.startswith("-") and "=" in word else ("", "", word)
    )
    if name := own.get(os.path.realpath(path)):
        return os.path.join(".", name) if is_program else option + mark + name
    if is_program:
        if (found := shutil.which(word)) is None:
            hint = (
                f"Give ./{word}, and make it executable."
                if os.path.isfile(word)
                else "Check its name."
            )
            raise FileNotFoundError(f"The program {word!r} is not found or cannot be run. {hint}")
        return os.path.abspath(found)
    # A bare word that happens to name a folder here is more likely a subcommand.
    exists = os.path.isfile(path) or (os.sep in path and os.path.isdir(path))
    return option + mark + os.path.abspath(path) if exists else word


def _new_folder(named: Path | None) -> tuple[Path, Path | None]:
    """Return the folder for this try of a run, and that of the try before if there was one."""
    if named is None:
        return Path(tempfile.mkdtemp(prefix="sobolstream-run-")), None
    folder, earlier, tries = named, None, 1
    while folder.exists():
        tries += 1
        earlier, folder = folder, named.with_name(f"{named.name}-try{tries}")
    return folder, earlier


def _fault(status: Mapping[str, Any], setting: Setting) -> str | None:
    if "unstarted" in status:
        return f"could not be started ({status['unstarted']})"
    if status.get("late"):
        return f"was stopped at the time limit of {setting.timeout:g} s"
    if "changed" in status:
        return (
            f"ran while {status['changed']} changed, which all runs share. If it is an output, "
            "remove it here, so that each run writes its own"
        )
    if (code := status["code"]) < 0:
        return f"was killed by a signal ({signal.strsignal(-code) or -code})"
    return f"ended with exit code {code}" if code else None
