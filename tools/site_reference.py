"""The site's reference: MkDocs hooks that make a page for each public name, and their content.

mkdocstrings reads the source, in which `takes` has not yet added the shared options. So `AtRunTime`
takes every signature and docstring from the imported package instead.
"""

import dataclasses
import inspect
import re
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any

import griffe
from mkdocs.structure.files import File, Files

import sobolstream

DOCS = Path(__file__).resolve().parents[1] / "docs"
ANALYSES = ("Accumulator", "Study", "convergence", "from_data")  # whose type does not show it
SECTIONS = (
    "Parameters",
    "Attributes",
    "Returns",
    "Examples",
    "Other Parameters",
    "Inherited Attributes",
    "See Also",
    "References",
)
HEADING = re.compile(r"\n\n(.+)\n-{3,}\n")
# Fenced code, a doubly quoted literal and a link's text are passed over.
QUOTED = re.compile(r"```.*?```|``.*?``|\[[^][]*\]\(|`([^`]+)`", re.S)


def group(name: str) -> str:
    """The part of the menu that lists a public name."""
    member = getattr(sobolstream, name)
    if hasattr(member, "to_dict") or name == "Interval":
        return "Results"
    returned = member.__annotations__.get("return") if inspect.isfunction(member) else None
    return "Analyses" if hasattr(returned, "to_dict") or name in ANALYSES else "Other names"


def on_config(config: Any) -> None:
    reference = config.nav[-1]["Reference"]
    names = sorted(sobolstream.__all__, key=str.lower)
    reference[1:1] = [
        {title: [{name: page_of(name)} for name in names if group(name) == title]}
        for title in ("Analyses", "Results", "Other names")
    ]


def page_of(name: str) -> str:
    """`anova` and `Anova` lie in two folders, for file systems that ignore case."""
    return f"{'classes' if name[0].isupper() else 'functions'}/{name}.md"


def on_files(files: Files, config: Any) -> None:
    for name in sobolstream.__all__:
        content = f"::: sobolstream.{name}\n"
        if dataclasses.is_dataclass(getattr(sobolstream, name)):  # only the library makes these
            content += "    options: {merge_init_into_class: false}\n"
        files.append(File.generated(config, page_of(name), content=content))


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    return linked(markdown) if page.file.src_uri in ("index.md", "python.md") else markdown


def linked(text: str) -> str:
    """Turn each quoted public name, or call of one, into a link to its page."""

    def link(match: re.Match[str]) -> str:
        name = (match[1] or "").removeprefix("ss.").removeprefix("sobolstream.").split("(")[0]
        known = name.split(".")[0] in sobolstream.__all__ and match[1] != "models"  # a field too
        return f"[{match[0]}][sobolstream.{name}]" if known else match[0]

    return QUOTED.sub(link, text)


def entries(section: str) -> list[tuple[str, str]]:
    """The terms of a numpydoc section, each with its meaning on one line."""
    items = (re.split(r"\n| : ", item, maxsplit=1) for item in re.split(r"\n(?=\S)", section))
    return [(term, " ".join(meaning.split())) for term, meaning in items]


def quoted(terms: str) -> str:
    return re.sub(r"\b(?!(?:or|of)\b)[\w.]+", r"`\g<0>`", terms)


def prose(text: str) -> str:
    """With links for public names, and for the pages that are named by their paths."""

    def link(match: re.Match[str]) -> str:
        title = (DOCS / match[1]).read_text("utf-8").partition("\n")[0].removeprefix("# ")
        return f"[{title}](../{match[1]})"

    return re.sub(r"docs/([\w-]+\.md)", link, linked(text))


def parsed(member: Any) -> tuple[str, dict[str, str]]:
    """The opening of a numpydoc docstring, and its sections by their headings."""
    summary, *parts = HEADING.split(f"\n\n{inspect.getdoc(member)}")
    return summary.strip(), dict(zip(parts[::2], parts[1::2], strict=True))


def inherited(owner: type) -> str:
    """The entries for its bases' attributes, less those that a nearer class describes anew."""
    seen: set[str] = set()
    kept = []
    for base in (c for c in owner.__mro__ if c.__module__.startswith("sobolstream")):
        section = parsed(base)[1].get("Attributes")
        for term, meaning in entries(section) if section else ():
            names = [name for name in term.split(", ") if name not in seen]
            seen.update(names)
            if names and base is not owner:
                kept.append(f"{', '.join(names)}\n    {meaning}")
    return "\n".join(kept)


def markdown_of(member: Any) -> str:
    """Its docstring. A class's gains the options of its constructor and its bases' attributes."""
    summary, sections = parsed(member)
    if inspect.isclass(member):
        sections["Other Parameters"] = parsed(member.__init__)[1].get("Other Parameters", "")
        sections["Inherited Attributes"] = inherited(member)
    blocks = [prose(summary.replace("::\n", ":\n"))]
    for heading in sorted(filter(sections.get, sections), key=SECTIONS.index):
        blocks.append(f"**{heading.capitalize()}**")
        if heading == "Examples":
            blocks.append(f"```pycon\n{sections[heading]}\n```")
            continue
        if heading == "References":
            blocks.append(prose(sections[heading]))
            continue
        for term, meaning in entries(sections[heading]):
            name = linked(quoted(term)) if heading in ("Returns", "See Also") else quoted(term)
            blocks.append(f"{name}\n:   {prose(meaning)}")
    return "\n\n".join(blocks)


class AtRunTime(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        self._done: set[str] = set()
        for name in sobolstream.__all__:
            self._replace(pkg[name], getattr(sobolstream, name))

    def _replace(self, node: Any, member: Any) -> None:
        node = node.final_target if node.is_alias else node
        if node.path in self._done:
            return
        self._done.add(node.path)
        node.docstring = griffe.Docstring(markdown_of(member), parent=node)
        if node.is_function:
            node.parameters = self._parameters(member)
        elif node.is_module:
            for name in member.__all__:
                self._replace(node[name], getattr(member, name))
        elif node.is_class:
            self._replace_members(node, member)

    def _replace_members(self, node: Any, owner: type) -> None:
        for name, child in node.all_members.items():
            member = getattr(owner, name, None)
            shown = not name.startswith("_") or name in ("__call__", "__getitem__")
            if name == "__init__" and not child.is_alias:
                child.parameters, child.docstring = self._parameters(member), None
            elif shown and isinstance(member, FunctionType | MethodType | property):
                self._replace(child, member)

    @staticmethod
    def _parameters(function: Any) -> griffe.Parameters:
        return griffe.Parameters(
            *(
                griffe.Parameter(
                    p.name,
                    kind=griffe.ParameterKind[p.kind.name.lower()],
                    default=None if p.default is p.empty else repr(p.default),
                )
                for p in inspect.signature(function).parameters.values()
            )
        )
