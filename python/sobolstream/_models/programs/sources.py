"""Where each output of a run came from, and whether that is alike in all runs."""

import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..._base.findings import Finding, Findings
from ..._base.warnings import finding

# Any word may follow a number, such as a status or a node's name. Only these count as units.
_UNIT = re.compile(
    r"""(?: (?:[fpnuµμmcdhkKMGT]|Meg|[KMGT]i|nano|micro|milli|centi|kilo|mega|giga)?
            (?:s|sec|second|m|meter|metre|g|gram|[lL]|liter|litre|t|A|V|W|Wh|J|N|Nm|Pa|bar|Hz|F|H
              |[oO]hm|Ω|S|T|eV|cal|mol|B|b|bit|byte|rad|dB|dBm|psi|gal|K|C)
          | min|minute|h|hr|hour|day|yr|year|in|inch|ft|feet|mi|mile|lb|lbf|kip|ksi|atm|deg|°[CF]?
          | %|ppm|cfs|CFS|CMS|LPS|GPM|MGD|kt|mph|[fpnuµμmkMG] )
        s? (?:\^?[23])? (?:/\S+)?""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Source:
    """Where one output was read."""

    where: str
    units: tuple[str, ...] = ()  # the words beside its numbers
    section: str | None = None  # the heading that lies between `after` and the line, or ""
    layout: tuple[int, int] | None = None  # the numbers on its line, and where its own ends

    def difference(self, other: "Source") -> str | None:
        """Say why the two may not be the same quantity, if there is a sign of that."""
        units = [unit for unit in (*self.units, *other.units) if _UNIT.fullmatch(unit)]
        # The plural of a word is the same unit, but ms is not that of m.
        distinct = {unit.removesuffix("s") if len(unit) > 3 else unit: unit for unit in units}
        if len(distinct) > 1:
            one, another, *_ = distinct.values()
            return f"its unit changes between {one!r} and {another!r}. Have it printed in one unit"
        if None not in (self.section, other.section) and self.section != other.section:
            return "it comes from different sections. End its own with before, and give a default"
        if self.layout and other.layout and all(map(int.__ne__, self.layout, other.layout)):
            return "its line has more numbers in some runs. If cells can be blank, give its column"
        return None


@dataclass
class Notes:
    """What a program's runs leave beside their outputs."""

    folders: list[Path] = field(default_factory=list)  # to remove once the outputs are saved
    sources: dict[str, Source] = field(default_factory=dict)  # by the output's name
    findings: Findings = field(default_factory=Findings)


class FirstSources:
    """The first source of each output of a study, to which later ones are held."""

    def __init__(self, stored: dict[str, dict[str, Any]] | None = None) -> None:
        self.by_name: dict[str, Source] = {}
        for name, own in (stored or {}).items():
            layout = own["layout"] and (int(own["layout"][0]), int(own["layout"][1]))
            self.by_name[name] = Source(own["where"], tuple(own["units"]), own["section"], layout)

    def stored(self) -> dict[str, dict[str, Any]]:
        """Return them as plain data."""
        return {name: asdict(source) for name, source in self.by_name.items()}

    def compare(self, sources: dict[str, Source]) -> list[Finding]:
        """Take in those of another run, and return a finding for each that is unlike the first."""
        findings = []
        for name, source in sources.items():
            if not (source.units or source.layout or source.section is not None):
                continue  # as for a default
            first = self.by_name.setdefault(name, source)
            if reason := first.difference(source):
                lines = "\n  ".join(dict.fromkeys([first.where, source.where]))
                findings.append(finding("output_changes", name=name, reason=reason, lines=lines))
        return findings
