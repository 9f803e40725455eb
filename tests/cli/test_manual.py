"""The manual's page names no flag that the commands lack. The site lists them all, from the parser."""

import re
from pathlib import Path

import pytest

from pulses.cli import commands, main

PAGE = (Path(__file__).parents[2] / "docs/command-line.md").read_text(encoding="utf-8")
COMMANDS = sorted(file.stem for file in Path(commands.__file__).parent.glob("[a-z]*.py"))
FLAG = re.compile(r"(?<![\w-])--[a-z]+(?:-[a-z]+)*")


def test_the_flags(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "500")  # help is otherwise broken at hyphens
    for command in COMMANDS:
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
    assert set(FLAG.findall(capsys.readouterr().out)) >= set(FLAG.findall(PAGE))
