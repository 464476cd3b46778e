"""The files that go into each run's folder."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..._base.aliases import PathLike

Files = dict[str, Path]  # by their names in a run's folder


def _paths(given: PathLike | Iterable[PathLike] | None) -> list[Path]:
    return list(map(Path, [given] if isinstance(given, str | os.PathLike) else given or []))


def _within(source: Path, name: Path) -> Iterator[tuple[str, Path]]:
    """Yield a file under that name, or all that a folder holds under that one."""
    source.stat()  # which says if it is missing
    if not source.is_dir():
        yield str(name), source
        return
    for folder, folders, files in os.walk(source, followlinks=True):
        for entry in sorted(files) if files or folders else [""]:
            yield str(name / Path(folder, entry).relative_to(source)), Path(folder, entry)


def _unique(pairs: Iterable[tuple[str, Path]]) -> Files:
    files: Files = {}
    for name, source in pairs:
        if not (other := files.setdefault(name, source)).samefile(source):
            raise ValueError(f"The templates {other} and {source} have one name. Rename one.")
    return files


def check_inside(name: PathLike) -> None:
    """Refuse a name that leaves a run's folder."""
    if Path(name).is_absolute() or ".." in Path(name).parts:
        raise ValueError(
            f"{name} is outside a run's own folder, so runs would share it. Give a relative name."
        )


def _is_text(path: Path) -> bool:
    with path.open("rb") as file:
        return b"\0" not in file.read(8192)


def case_files(template: Any, copy: Any) -> tuple[Files, Files]:
    """Return the decks, in which the inputs are filled in, and the files that stay as they are."""
    if isinstance(template, Mapping):
        given = [(Path(source), Path(name)) for name, source in template.items()]
    else:
        given = [(path, Path("" if path.is_dir() else path.name)) for path in _paths(template)]
    templates = _unique(pair for source, name in given for pair in _within(source, name))
    name_of = {source.resolve(): name for name, source in templates.items()}
    named_directly = {source for source, _ in given}

    copies = []
    for path in _paths(copy):
        keeps_its_path = not path.is_absolute() and ".." not in path.parts
        for name, source in _within(path, path if keeps_its_path else Path(path.resolve().name)):
            copies.append((name_of.get(source.resolve(), name), source))
    for name, source in templates.items():
        if source.is_dir() or not (source in named_directly or _is_text(source)):
            copies.append((name, source))
    for name in _unique([*templates.items(), *copies]):
        check_inside(name)
    unchanged = {name: source.resolve() for name, source in copies}
    return {name: path for name, path in templates.items() if name not in unchanged}, unchanged


def copy_into(folder: Path, files: Files) -> None:
    """Copy files, and make empty folders."""
    for name, source in files.items():
        target = folder / name
        (target if source.is_dir() else target.parent).mkdir(parents=True, exist_ok=True)
        if not source.is_dir():
            shutil.copy(source, target)
