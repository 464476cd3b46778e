"""A MkDocs hook that makes the site's menu from the README's table, the one list of the pages."""

import re
from pathlib import Path
from typing import Any

README = Path(__file__).resolve().parents[1] / "README.md"
TABLE = re.compile(r"<!-- menu -->\n(.*)<!-- /menu -->", re.S)
LINK = re.compile(r"\[([^]]+)\]\(docs/([^)]+)\)")


def on_config(config: Any) -> None:
    _, _, *rows = TABLE.search(README.read_text("utf-8"))[1].splitlines()
    config.nav = [
        {row.split("|")[1].strip(): [{title: page} for title, page in LINK.findall(row)]}
        for row in rows
    ]
