"""A model that is a program."""

import atexit
import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._base.aliases import PathLike
from .._base.messages import listed, warn
from .._core import ModelError
from . import printed, supervisor
from .labels import Labels
from .returned import check_printed, unpack

_FIELD = re.compile(rb"\{([^{}\n]+?)(?::([^{}:\n]*))?\}")
_LARGEST_HASHED = 2**26


@dataclass(frozen=True)
class Setting:
    """What a study tells a command about one run."""

    timeout: float | None = None
    folder: Path | None = None  # its name in a study that can be resumed
    stop: str = ""  # a file whose coming ends it
    labels: Labels | None = None  # of the other runs' outputs


class Command:
    """A model that runs a program, once for each run and in a folder of its own.

    ``{name}`` in an argument or a template stands for that input, and ``{name:.4f}`` formats it.
    Other braces stay as they are. No shell is involved. A run has failed if the program ends with
    an error code, or its outputs cannot be read; its folder is then kept, and the error names it.

    Parameters
    ----------
    arguments
        The program and its arguments. Those that name an existing file keep meaning that file.
    template
        An input deck, or several, or a dict from a name in the run's folder to the file. Each is
        copied there with the inputs filled in.
    read
        The file in the run's folder that holds the outputs: JSON, CSV, .npy, or lines such as
        ``peak = 3.2``. By default they are the numbers on the last line that the program prints.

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

    def __init__(
        self,
        arguments: Sequence[PathLike],
        template: PathLike | Iterable[PathLike] | Mapping[str, PathLike] | None = None,
        read: PathLike | None = None,
    ) -> None:
        if isinstance(arguments, str | os.PathLike) or not arguments:
            raise TypeError(
                f"arguments={arguments!r} is not a list, and no shell splits it. Give the program "
                'and each argument, such as ["./sim", "{flow}"].'
            )
        named = _by_name(template)
        self._decks = {str(name): Path(file).read_bytes() for name, file in named.items()}
        self._modes = {str(name): Path(file).stat().st_mode & 0o777 for name, file in named.items()}
        self._read = None if read is None else Path(read)
        for name in (names := [*map(Path, self._decks), *([self._read] if self._read else [])]):
            if name.is_absolute() or ".." in name.parts:
                raise ValueError(
                    f"{name} is outside a run's own folder, so runs would share it. Give a "
                    "relative name."
                )
        own = {os.path.realpath(file): str(name) for name, file in named.items()}
        own |= {os.path.realpath(name): str(name) for name in names}
        self._arguments = [
            _located(os.fspath(word) if isinstance(word, os.PathLike) else str(word), own, i == 0)
            for i, word in enumerate(arguments)
        ]
        self._fingerprint = self._digest()

    def _digest(self) -> str:
        """Of the arguments, the decks and the files named, but not of where those lie."""
        digest = hashlib.sha256(repr((self._decks, str(self._read))).encode())
        for word in self._arguments:
            if os.path.isabs(word) and os.path.isfile(word) and os.access(word, os.R_OK):
                with open(word, "rb") as file:
                    digest.update(file.read(_LARGEST_HASHED))
            else:
                digest.update(os.fsencode(os.path.basename(word) if os.path.isdir(word) else word))
            digest.update(b"\0")
        return digest.hexdigest()[:16]

    def _check(self, names: Sequence[str]) -> None:
        """Say which inputs the program would never see."""
        texts = [*map(os.fsencode, self._arguments), *self._decks.values()]
        fields = {
            found[1].decode("utf-8", "replace") for t in texts for found in _FIELD.finditer(t)
        }
        fields |= {name for name in names if any(b"{%s}" % name.encode() in t for t in texts)}
        if unused := [name for name in names if name not in fields]:
            message = (
                f"The command and its templates have no place for {listed(unused)}. Put "
                f"{{{unused[0]}}} where the program is to get it."
            )
            if len(unused) == len(names):
                raise ValueError(message)
            warn(message)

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
        texts = _filled([*map(os.fsencode, self._arguments), *self._decks.values()], values)
        arguments = list(map(os.fsdecode, texts[: len(self._arguments)]))
        decks = dict(zip(self._decks, texts[len(self._arguments) :], strict=True))
        key = hashlib.sha256(repr((self._fingerprint, values)).encode()).hexdigest()[:16]
        request = {"key": key, "timeout": setting.timeout, "stop": setting.stop, "arguments": None}
        folder, earlier = _new_folder(setting.folder)
        # A caller that was killed may have left this very run going, or finished.
        status = _ask(request | {"folder": str(earlier)}) if earlier else {}
        if earlier and status == {"key": key, "code": 0}:
            with suppress(ModelError):
                return self._outputs(earlier, status, setting), earlier
        if earlier and "code" not in status and not status.get("stopped"):
            shutil.rmtree(folder := earlier, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
        for name, deck in decks.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(deck)
            (folder / name).chmod(self._modes[name] | 0o600)
        shared = self._stamps()
        if not status.get("stopped") or "code" in status:
            status = _ask(
                request
                | {"folder": str(folder), "arguments": arguments, "environment": dict(os.environ)}
            )
        if status.get("stopped"):
            shutil.rmtree(folder, ignore_errors=True)
            raise KeyboardInterrupt
        if changed := [file for file, stamp in self._stamps().items() if shared.get(file) != stamp]:
            status["changed"] = changed[0]
        outputs = self._outputs(folder, status, setting)
        if setting.folder is None:
            shutil.rmtree(folder, ignore_errors=True)
        return outputs, setting.folder and folder

    def _stamps(self) -> dict[str, tuple[int, int]]:
        """The size and time of each file that all runs share."""
        paths = (word.partition("=")[2] if word[:1] == "-" else word for word in self._arguments)
        found = {p: os.stat(p) for p in paths if os.path.isabs(p) and os.path.isfile(p)}
        return {path: (stat.st_size, stat.st_mtime_ns) for path, stat in found.items()}

    def _outputs(self, folder: Path, status: Mapping[str, Any], setting: Setting) -> Any:
        if (fault := _fault(status, setting)) is None:
            try:
                line = (
                    "".join(printed.last_lines(folder / supervisor.STDOUT))
                    if not self._read
                    else ""
                )
                outputs = (
                    printed.of_file(folder / self._read) if self._read else printed.of_line(line)
                )
                values, labels = unpack("Its output", outputs, 0)
                if not values.size or not np.isfinite(values).all():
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


def _by_name(template: Any) -> dict[str, PathLike]:
    """Return the templates by their names in a run's folder."""
    if isinstance(template, Mapping):
        return dict(template)
    files = [template] if isinstance(template, str | os.PathLike) else template or []
    named: dict[str, PathLike] = {}
    for file in files:
        if (other := named.setdefault(os.path.basename(file), file)) != file:
            raise ValueError(f"The templates {other} and {file} have one name. Rename one.")
    return named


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


def _filled(texts: list[bytes], values: Mapping[str, Any]) -> list[bytes]:
    """Put the values in. An input whose every place has a bad format is refused."""
    placed: set[str] = set()
    misfits: dict[str, str] = {}

    def fill(found: re.Match[bytes]) -> bytes:
        whole, name = found[0][1:-1].decode("utf-8", "replace"), found[1].decode("utf-8", "replace")
        if (name := whole if whole in values else name) not in values:
            return found[0]
        value = int(values[name]) if isinstance(values[name], bool) else values[name]
        try:
            text = str(value) if name == whole else format(value, found[2].decode())
        except (TypeError, ValueError):
            misfits[name] = whole
            return found[0]  # such as {flow: b} in a deck that is itself code
        placed.add(name)
        return text.encode()

    filled = [_FIELD.sub(fill, text) for text in texts]
    for name in misfits.keys() - placed:
        raise ValueError(
            f"{{{misfits[name]}}} cannot format {values[name]!r}. Give one of Python's formats, "
            f"such as {{{name}:10.4f}}, or {{{name}}} alone."
        )
    return filled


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
        return f"was ended at the time limit of {setting.timeout:g} s"
    if "changed" in status:
        return (
            f"ran while {status['changed']} changed, which all runs share. If it is an output, "
            "remove it here, so that each run writes its own"
        )
    if (code := status["code"]) < 0:
        return f"was killed by a signal ({signal.strsignal(-code) or -code})"
    return f"ended with exit code {code}" if code else None


_idle: dict[int, list[subprocess.Popen[bytes]]] = {}  # supervisors by their process, for forks


def _ask(request: Mapping[str, Any]) -> dict[str, Any]:
    """Have a supervisor serve a request."""
    idle = _idle.setdefault(os.getpid(), [])
    try:
        process = idle.pop()
    except IndexError:
        process = supervisor.start()
    assert process.stdin
    assert process.stdout
    try:
        process.stdin.write(json.dumps(request).encode() + b"\n")
        process.stdin.flush()
        if not (reply := process.stdout.readline()):
            raise OSError
    except BaseException as error:
        _dismiss(process)
        if isinstance(error, OSError):
            raise ModelError(
                f"The program's supervisor was killed. (See {request['folder']})"
            ) from None
        raise
    idle.append(process)
    return dict(json.loads(reply))


def _dismiss(process: subprocess.Popen[bytes]) -> None:
    process.terminate()  # which ends its program too
    with suppress(OSError):
        process.communicate()


@atexit.register
def _dismiss_all() -> None:
    for process in _idle.pop(os.getpid(), []):
        _dismiss(process)
