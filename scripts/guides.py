"""Run the manual's start and guides, and renew the output and the figures that they show.

A `text` block just after an example gets what that prints, and a figure just after those gets what it draws.
Name pages, as in `python scripts/guides.py ions`, to run only those.
"""

import contextlib
import io
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

GUIDES = ["start", "transmon", "ions", "neutral-atoms"]
EXAMPLE = re.compile(
    r"(?P<block>^```python\n(?P<code>.*?)^```\n)"
    r"(?P<output>\n```text\n.*?^```\n)?"
    r"(?P<image>\n!\[[^\n]*\(\.\./figures/(?P<figure>\w+)\.png\))?",
    re.M | re.S,
)


def renew(page: Path) -> None:
    """Run a page's examples in turn, in a scratch folder."""
    names: dict[str, Any] = {}

    def run(example: re.Match[str]) -> str:
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(example["code"], names)
        if example["figure"]:
            plt.savefig(f"figures/{example['figure']}.png", dpi=110)
        plt.close("all")
        output = f"\n```text\n{printed.getvalue()}```\n" if example["output"] else ""
        return example["block"] + output + (example["image"] or "")

    with tempfile.TemporaryDirectory() as folder:
        page.write_text(EXAMPLE.sub(run, page.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    for guide in sys.argv[1:] or GUIDES:
        renew(Path("docs", f"{guide}.md"))
