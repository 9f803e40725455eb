"""Sphinx's settings for scripts/site.sh.

The pages are plain Markdown, with no directives. What only the site has is appended as they are read:
the navigation to index.md, the docstrings to reference.md, and the parser's help to command-line.md.
"""

import inspect
import re
from argparse import Action, ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

import pulses
from pulses.cli.arguments import _parser

project = "pulses"
release = pulses.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # they would turn the -- of a flag into a dash
default_role = "code"
autodoc_typehints = "none"  # the docstrings give the types in a physicist's words
autodoc_member_order = "bysource"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"
html_theme = "furo"
html_title = f"pulses {release}"
html_show_copyright = False
html_math_renderer = "mathml"  # typeset while building, so that the site needs no network


def navigation() -> Iterator[str]:
    """A table of contents for each part of the index, from the pages that begin its table's rows."""
    index = Path(__file__).with_name("index.md").read_text(encoding="utf-8")
    for part in index.split("\n## ")[1:]:
        pages = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", part, re.M)
        yield from ["```{toctree}", ":hidden:", f":caption: {part.splitlines()[0]}", ""]
        yield from (f"{title} <{page}>" for title, page in pages)
        yield "```"


def python_names() -> Iterator[str]:
    """An entry for each public name."""
    for title, is_kind, directive in [
        ("Functions", inspect.isfunction, ".. autofunction:: pulses.{}"),
        (
            "Classes",
            inspect.isclass,
            ".. autoclass:: pulses.{}\n   :members:\n   :inherited-members: BaseException",
        ),
    ]:
        yield from [f"## {title}", "```{eval-rst}"]
        yield from (directive.format(name) for name in pulses.__all__ if is_kind(getattr(pulses, name)))
        yield "```"
    for name in pulses.__all__:
        if inspect.ismodule(getattr(pulses, name)):
            yield from [
                f"## ps.{name}",
                "```{eval-rst}",
                f".. automodule:: pulses.{name}",
                "   :members:",
                "```",
            ]


def flags() -> Iterator[str]:
    """A section for each command, with a table for each group of its flags."""
    commands: Any = next(action.choices for action in _parser()._actions if action.dest == "command")
    for name, command in commands.items():
        yield from [f"## pulses {name}", command.description]
        yield from flag_tables(command)


def flag_tables(command: ArgumentParser) -> Iterator[str]:
    """One command's flags, in the groups of its --help."""
    for group in command._action_groups:
        rows = [flag_row(action) for action in group._group_actions if action.dest != "help"]
        if rows:
            yield from ["", group.description or "", "", f"| {str(group.title).capitalize()} | Meaning |"]
            yield from ["|---|---|", *rows, ""]


def flag_row(action: Action) -> str:
    """A flag with its value, and its help."""
    value = "" if action.nargs == 0 else str(action.metavar or action.dest.upper())
    usage = f"{', '.join(action.option_strings)} {value}".strip()
    meaning = str(action.help).replace("%%", "%").replace("|", r"\|")
    return f"| `{usage}` | {meaning} |"


def append_generated(app: Sphinx, page: str, source: list[str]) -> None:
    """Add the generated part to a page that has one."""
    generate = {"index": navigation, "reference": python_names, "command-line": flags}.get(page)
    if generate:
        source[0] += "\n" + "\n".join(generate()) + "\n"


def escape_kets(app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Docstrings write |k>, which reStructuredText would take for the start of a substitution."""
    for index, line in enumerate(lines):
        if line.startswith(">>>"):
            break
        if not (line.startswith("    ") and "::" in "".join(lines[:index])):
            lines[index] = re.sub(r"(`[^`]*`)|\|", lambda match: match[1] or r"\|", line)


def inline_formula(writer: Any, node: nodes.math) -> None:
    """Write $...$ as MathML."""
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def displayed_formula(writer: Any, node: nodes.math_block) -> None:
    """Write $$...$$ as MathML."""
    formula = convert(node.astext(), display="block")
    writer.body.append(f'<div style="font-size: 115%; padding: 0.5em 0">{formula}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    """Sphinx calls this."""
    app.connect("source-read", append_generated)
    app.connect("autodoc-process-docstring", escape_kets)
    app.add_html_math_renderer("mathml", (inline_formula, None), (displayed_formula, None))
