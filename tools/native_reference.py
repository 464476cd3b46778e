"""MkDocs hooks that make the reference for C++, C and Fortran from their sources."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

SOURCES = Path(__file__).resolve().parents[1] / "cpp"
HEADERS = SOURCES / "include" / "sobolstream"
PRIVATE_HEADERS = ("abi.hpp", "further.hpp", "sobolstream.hpp")
# Preprocessor lines, namespaces, and what only a compiler or a linter needs.
NOISE = re.compile(
    r"^#.*\n|^namespace detail \{\n(?s:.*?)^\}.*\n|^namespace .*\n|^\}  // namespace.*\n"
    r"|^ private:\n(?s:.*?)(?=^\};)|^.*// private.*\n|SOBOLSTREAM_DETAIL_ABI |\[\[nodiscard\]\] "
    r"| *// NOLINT.*",
    re.M,
)
BODY_START = re.compile(r"\)( const)?( noexcept)?(?=\s+(\{|: \w+_?\())")
PROCEDURE = re.compile(
    r"((?:^ *!>.*\n)*)^( +)([\w() ]*?(?:subroutine|function)) (\w+)\(((?s:.*?))\).*\n"
    r"((?s:.*?))^\2end ",
    re.M,
)


def without_bodies(code: str) -> str:
    """Replace each inline function's initializers and body by a semicolon."""
    while found := BODY_START.search(code):
        at, braces, brackets = found.end(), 0, 0
        while code[at] != "}" or braces > 1 or brackets > 0:
            braces += (code[at] == "{") - (code[at] == "}")
            brackets += (code[at] == "(") - (code[at] == ")")
            at += 1
        code = f"{code[: found.end()]};{code[at + 1 :]}"
    return code


def block(language: str, code: str) -> str:
    code = re.sub(r"\n{3,}", "\n\n", code).replace("\n\n};", "\n};")
    return f"```{language}\n{code.strip()}\n```"


def cpp_page() -> str:
    parts = [
        "# C++ reference",
        "Include `<sobolstream/sobolstream.hpp>`. Every name is in the namespace `sobolstream`. "
        "The [guide](cpp.md) has examples.",
    ]
    for path in sorted(HEADERS.glob("*.hpp")):
        if path.name not in PRIVATE_HEADERS:
            code = without_bodies(NOISE.sub("", path.read_text("utf-8")))
            parts += [f"## {path.name}", block("cpp", code)]
    return "\n\n".join(parts)


def c_page() -> str:
    code = (HEADERS / "sobolstream.h").read_text("utf-8")
    code = NOISE.sub("", re.sub(r"#ifdef __cplusplus\n.*\n#endif\n", "", code))
    start, *sections = re.split(r"^// ---- (.*)\n", code, flags=re.M)
    parts = ["# C reference", "Include `<sobolstream/sobolstream.h>`.", block("c", start)]
    for heading, declarations in zip(sections[::2], sections[1::2], strict=True):
        title, _, remark = heading.partition(". ")
        parts += [f"## {title}", remark, block("c", declarations)]
    return "\n\n".join(parts)


def fortran_procedure(source: str, name: str, shown_as: str) -> str:
    """Its comment, its first line and the declarations of its arguments."""
    found = next(m for m in PROCEDURE.finditer(source) if m[4] == name)
    comment, _, kind, _, arguments, body = found.groups()
    declarations = [line.strip() for line in body.split("contains")[0].splitlines()]
    lines = [f"  {line}" for line in declarations if "intent(" in line or "procedure(" in line]
    start = f"{kind.removeprefix('recursive ')} {shown_as}({arguments})"
    return textwrap.dedent(comment) + "\n".join([start, *lines])


def fortran_type(source: str, found: re.Match[str]) -> Iterator[str]:
    """Its public components, and then its bound procedures."""
    components, _, bindings = found[2].partition("  contains\n")
    if "  private\n" in components:
        components = ""
    yield textwrap.dedent(f"{found[1]}{components}  end type")
    for binding in ", ".join(re.findall(r"procedure :: (.*)", bindings)).split(", "):
        if binding:
            shown_as, _, name = binding.partition(" => ")
            yield fortran_procedure(source, name or shown_as, shown_as)


def fortran_page() -> str:
    folder = SOURCES / "fortran"
    sources = [path.read_text("utf-8") for path in sorted(folder.glob("*.f90"))]
    public = re.findall(r"\bsobol_\w+", (folder / "sobolstream.f90").read_text("utf-8"))
    parts = [
        "# Fortran reference",
        "`use sobolstream`. The [guide](c-and-fortran.md) has examples.",
    ]
    for name in sorted(public):
        definition = rf"((?:^ *!>.*\n)*^ *type(?:, public)? :: {name}\n)((?s:.*?))^ *end type"
        for source in sources:
            if found := re.search(definition, source, re.M):
                code = "\n\n".join(fortran_type(source, found))
                parts += [f"## {name}", block("fortran", code)]
            elif f"subroutine {name}(" in source:
                parts += [f"## {name}", block("fortran", fortran_procedure(source, name, name))]
    statuses = re.findall(r"^  integer, parameter ::(?s:.*?)\n\n", "".join(sources), re.M)
    return "\n\n".join(
        [*parts, "## Values of stat", block("fortran", textwrap.dedent(statuses[0]))]
    )


PAGES = {
    "cpp-reference.md": cpp_page,
    "c-reference.md": c_page,
    "fortran-reference.md": fortran_page,
}


def on_config(config: Any) -> None:
    titles = ("C++", "C", "Fortran")
    reference = config.nav[-1]["Reference"]
    after_python = reference.index({"Platforms": "platforms.md"})
    reference[after_python:after_python] = [{t: p} for t, p in zip(titles, PAGES, strict=True)]


def on_files(files: Files, config: Any) -> None:
    for name, page in PAGES.items():
        files.append(File.generated(config, name, content=page()))
