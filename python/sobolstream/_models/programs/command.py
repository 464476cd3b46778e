"""A model that is a program."""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from ..._base.aliases import PathLike
from ..._base.findings import issue
from ..._base.public import public
from ..._core import ModelError, run_seed
from ..._inputs.inputs import Inputs
from ..labels import Labels
from ..returned import OtherLength, check_printed, unpack
from ..seeding import Seeding
from . import outputs as collecting
from . import success, supervisor
from .address import Wanted, wanted_of
from .case import case_files, check_inside, copy_into
from .placeholders import BRACES, Placeholders
from .processes import ask_supervisor
from .sources import Notes

_LARGEST_HASHED = 2**26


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
    are. No shell is involved. A run has failed if the program ends with an error code, fails the
    test of `expect` or `fail_if`, or leaves no outputs to read. Its folder is then kept, and the
    error names it.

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
        The names of the outputs to take, from anywhere in that text. Or a dict from each name to
        its address, such as ``{"after": "Summary", "line": "J1", "number": 2}``, or to a regular
        expression whose group is the number. docs/program-outputs.md lists the keys. Without it,
        the outputs are the whole file, or the numbers on the last line that is printed.
    copy
        Files or folders that go into each run's folder unchanged.
    marks
        The marks around a placeholder, such as ``("<<", ">>")``, if braces do not suit.
    keep
        Whether to keep the folders of successful runs too.
    expect, fail_if
        A text, or a list of them. A run has failed unless each of `expect`, or if any of `fail_if`,
        is in what the program printed or in a file that is read.
    stdin
        The name of a template or a copied file, which the program gets as standard input.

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
    _expect: tuple[str, ...] = ()
    _fail_if: tuple[str, ...] = ()
    _stdin: str | None = None

    def __init__(
        self,
        arguments: Sequence[PathLike],
        template: PathLike | Iterable[PathLike] | Mapping[str, PathLike] | None = None,
        read: PathLike | Callable[[Path], Any] | None = None,
        outputs: Iterable[str] | Mapping[str, Any] | None = None,
        copy: PathLike | Iterable[PathLike] | None = None,
        marks: Sequence[str] = BRACES,
        keep: bool = False,
        *,
        expect: str | Sequence[str] | None = None,
        fail_if: str | Sequence[str] | None = None,
        stdin: PathLike | None = None,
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
        self._wanted = None if outputs is None else wanted_of(outputs)
        self._read = read if read is None or callable(read) else Path(read)
        self._expect = success.texts_of("expect", expect)
        self._fail_if = success.texts_of("fail_if", fail_if)
        if isinstance(self._read, Path):
            check_inside(self._read)
        elif callable(self._read):
            _check_files_given(self._wanted or {})
        names = [*decks, *copies, *self._files_read()]
        own = {os.path.realpath(file): name for name, file in (decks | copies).items()}
        own |= {os.path.realpath(name): name for name in names}
        self._stdin = None if stdin is None else _name_of_stdin(stdin, own, [*decks, *copies])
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
        if self._expect or self._fail_if or self._stdin:
            digest.update(repr((self._expect, self._fail_if, self._stdin)).encode())
        for word in [*self._arguments, *map(str, self._copies.values())]:
            if os.path.isabs(word) and os.path.isfile(word) and os.access(word, os.R_OK):
                with open(word, "rb") as file:
                    digest.update(file.read(_LARGEST_HASHED))
            else:
                digest.update(os.fsencode(os.path.basename(word) if os.path.isdir(word) else word))
            digest.update(b"\0")
        return digest.hexdigest()[:16]

    def _files_read(self) -> list[str]:
        return collecting.files_read(self._read, self._wanted)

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
        outputs = self._run(values, Setting(), notes := Notes())
        issue(notes.findings)
        return outputs

    def _run(self, values: Mapping[str, Any], setting: Setting, notes: Notes) -> Any:
        """Return the outputs, and add to the notes what else the run leaves."""
        texts = self._filled(values, setting)
        arguments = list(map(os.fsdecode, texts[: len(self._arguments)]))
        decks = dict(zip(self._decks, texts[len(self._arguments) :], strict=True))
        key = hashlib.sha256(repr((self._fingerprint, values)).encode()).hexdigest()[:16]
        request: dict[str, Any] = {"key": key, "timeout": setting.timeout, "stop": setting.stop}
        request["arguments"] = None
        request["caller"] = None if setting.outlives_caller else os.getpid()
        folder, earlier = _new_folder(setting.folder)
        # A caller that was killed may have left this very run going, or finished.
        status = ask_supervisor(request | {"folder": str(earlier)}) if earlier else {}
        if earlier and status == {"key": key, "code": 0}:
            with suppress(ModelError):
                return self._outputs(earlier, status, setting, notes)
        if earlier and "code" not in status and not status.get("stopped"):
            shutil.rmtree(folder := earlier, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
        self._fill_folder(folder, decks)
        shared = self._stamps()
        if not status.get("stopped") or "code" in status:
            request |= {"folder": str(folder), "arguments": arguments}
            request["stdin"] = self._stdin and os.path.abspath(folder / self._stdin)
            status = ask_supervisor(request | {"environment": dict(os.environ)})
        if status.get("stopped"):
            shutil.rmtree(folder, ignore_errors=True)
            raise KeyboardInterrupt
        if changed := [file for file, stamp in self._stamps().items() if shared.get(file) != stamp]:
            status["changed"] = changed[0]
        return self._outputs(folder, status, setting, notes)

    def _fill_folder(self, folder: Path, decks: Mapping[str, bytes]) -> None:
        copy_into(folder, dict(self._copies))
        for name, deck in decks.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(deck)
            (folder / name).chmod(self._modes[name] | 0o600)
        # A case folder often holds the results of a manual run.
        for name in self._files_read():
            if (folder / name).is_file() and decks.get(name) == self._decks.get(name):
                collecting.backdate(folder / name)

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

    def _stamps(self) -> dict[str, tuple[int, int]]:
        """The size and time of each file that all runs share."""
        paths = (word.partition("=")[2] if word[:1] == "-" else word for word in self._arguments)
        found = {p: os.stat(p) for p in paths if os.path.isabs(p) and os.path.isfile(p)}
        return {path: (stat.st_size, stat.st_mtime_ns) for path, stat in found.items()}

    def _outputs(
        self, folder: Path, status: Mapping[str, Any], setting: Setting, notes: Notes
    ) -> Any:
        """Return those of a run that has ended, or raise for a failed one."""
        files = [
            path for name in self._files_read() if collecting.is_written(path := folder / name)
        ]
        screen = filter(Path.is_file, [folder / supervisor.STDOUT, folder / supervisor.STDERR])
        fault = success.fault_of_status(status, setting.timeout) or success.fault_in_text(
            [*screen, *files], self._expect, self._fail_if
        )
        if fault:
            raise ModelError(
                f"The program {fault}.{success.last_words(folder, None)} (See {folder})"
            )
        own = Notes()
        try:
            outputs = collecting.collect(folder, self._read, self._wanted, setting.labels, own)
            _check_usable(outputs, setting)
        except (TypeError, ValueError) as error:
            kind = OtherLength if isinstance(error, OtherLength) else ModelError
            fault = f"The program gave no outputs to use: {str(error).rstrip('.')}"
            if "\n" in fault or re.search(r", line \d+: ", fault):  # it quotes what matters
                raise kind(f"{fault}\n(See {folder})") from None
            said = success.last_words(folder, files[0] if files else None)
            raise kind(f"{fault}.{said} (See {folder})") from None
        notes.sources = own.sources
        notes.findings.merge(own.findings)
        if setting.folder is None and not self._keep:
            shutil.rmtree(folder, ignore_errors=True)
        elif not self._keep:
            notes.folders.append(folder)
        return outputs

    def __repr__(self) -> str:
        return f"Command({self._arguments!r})"


def _check_usable(outputs: Any, setting: Setting) -> None:
    values, labels = unpack("Its output", outputs, 0)
    finite = np.isfinite(values)
    may_have_gaps = setting.drops and any(series.axes for series in labels.series())
    if not finite.any() or not (may_have_gaps or finite.all()):
        raise ValueError("they are empty, NaN or infinite")
    if setting.labels:
        check_printed(values, labels, setting.labels)


def _check_files_given(wanted: Wanted) -> None:
    for name, keys in wanted.items():
        if isinstance(keys, dict) and "file" not in keys and keys.keys() - {"take"}:
            raise ValueError(
                f"Output {name!r} has an address, and read= is a function. Give the address a file."
            )


def _name_of_stdin(stdin: PathLike, by_path: Mapping[str, str], names: list[str]) -> str:
    """Return its name in a run's folder."""
    given = str(Path(stdin))
    if (name := given if given in names else by_path.get(os.path.realpath(given))) not in names:
        raise ValueError(
            f"stdin={os.fspath(stdin)!r} is not in a run's folder. Give that file as a template, "
            "or as one to copy."
        )
    return str(name)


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
