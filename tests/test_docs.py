"""The manual's examples run and print what it shows. scripts/site.sh checks the links within it."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import pulses as ps
from pulses import limits
from pulses.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|toml)\n(.*?)^```", re.M | re.S)
OUTPUT = re.compile(r"^```\n\n```text\n(.*?)^```", re.M | re.S)
WORD = re.compile(r"[A-Za-z]{4,}")


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(read(page))], ids=lambda page: page.name
)
def test_examples(page, tmp_path, monkeypatch, capsys):
    if "import scqubits" in read(page):
        pytest.importorskip("scqubits")
    monkeypatch.chdir(tmp_path)
    run_examples(page)
    # Numbers and their units differ a little between machines, so only the words are compared.
    shown = WORD.findall("".join(OUTPUT.findall(read(page))))
    assert set(shown) <= set(WORD.findall(capsys.readouterr().out)), "run scripts/guides.py"


@pytest.mark.filterwarnings("ignore::pulses.PulsesWarning")
@pytest.mark.parametrize(
    "page", sorted(ROOT.glob("tests/fixtures/manual-*/*.txt")), ids=lambda page: page.name
)
def test_the_examples_of_a_released_manual_run_unchanged(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)


def test_released_modules_can_still_be_imported():
    from pulses.gates import shift
    from pulses.recipes import shift as product

    assert abs(product(3).matrix() - shift(3)).max() < 1e-12


def run_examples(page):
    names = {}
    for language, code in BLOCK.findall(read(page)):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            Path(code.splitlines()[0].removeprefix("# ")).write_text(code, encoding="utf-8")
        else:
            for line in code.splitlines():
                assert main(shlex.split(line, comments=True)[1:]) == 0, line
    plt.close("all")


def test_the_links_of_the_readme():
    for path, anchor in re.findall(r"\]\(([^)#:]+)#?([^):]*)\)", read(ROOT / "README.md")):
        assert (ROOT / path).is_file(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", read(ROOT / path), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_every_public_name_loads():
    for name in ps.__all__:
        assert getattr(ps, name)


def test_the_table_of_limits():
    rows = dict(re.findall(r"^\| `([A-Z_]+)` \| ([^|]+) \|", read(ROOT / "docs/files.md"), re.M))
    stated = {
        name: int(text.split()[0].replace(",", "")) * (2**20 if "MiB" in text else 1)
        for name, text in rows.items()
    }
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}
