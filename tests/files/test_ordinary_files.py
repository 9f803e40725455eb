"""Files as pandas, spreadsheets and people write them, each against the value that its author meant."""

from pathlib import Path

import pytest

import pulses as ps
from pulses.files.matrix_file import load_ket

FILES = Path(__file__).parents[1] / "fixtures" / "ordinary"


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "ket"
        if isinstance(content, str):
            path.write_text(content)
        else:
            book = pytest.importorskip("openpyxl").Workbook()
            for row in content:
                book.active.append(row)
            book.save(path)
        return load_ket(path).tolist()

    return load


def fixture(name):
    if name.endswith(".xlsx"):
        pytest.importorskip("openpyxl")
    return FILES / name


@pytest.mark.parametrize(
    ("name", "ket"),
    [
        ("ket-pandas.csv", [0.6, 0, 0.8j]),
        ("ket-pandas.xlsx", [0.6, 0, 0.8]),
        ("ket-decimal-comma.csv", [0.6, 0, 0.8]),
        ("ket-decimal-comma-row.csv", [0.6, 0, 0.8]),
    ],
)
def test_saved_kets(name, ket):
    assert load_ket(fixture(name)).tolist() == ket


@pytest.mark.parametrize(
    "content",
    [
        ",0\n0,0.6\n1,-0.8",
        ",psi\n0,0.6\n1,-0.8",
        "\t0\n0\t0.6\n1\t-0.8",
        ";0\n0;0,6\n1;-0,8",
        ",0,1\n0,0.6,-0.8",
        "0,6\n-0,8",
        "0,6;-0,8",
        "0.6;-0.8",
        "\n0.6\n# the other level\n(* last *)\n-0.8\n\n",
        [[0.6], ["-0,8"]],
        [["=3/5"], [-0.8]],
    ],
)
def test_other_ways_to_write_a_ket(load, content):
    assert load(content) == [0.6, -0.8]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0.6\n\n0.8", "line 2: it is empty: write 0"),
        ('0.6\n""\n0.8i', "line 2: it is empty: write 0"),
        ("0,6\n\n0,8", "line 2: it is empty: write 0"),
        ("0.6,\n,\n0.8,", "line 2: it is empty: write 0"),
        ("0,6;;0,8", "entry 2: it is empty: write 0"),
        (",0\n0,0.6\n1,\n2,0.8", "line 3"),
        ("n/a\n0.6\n0.8i", "line 1: 'n/a'"),
        ("0,6\n0,8\n#DIV/0!", "line 3: '#DIV/0!'"),
        ("0,1\n1,0", "2 by 2"),
        ("0,1;1,0", "may end rows or entries"),
        ("0 1; 1 0", "may end rows or entries"),
        ("0,6\n0.8", "one decimal mark"),
        ([[0.6], ["1,234"]], "comma"),
    ],
)
def test_what_may_be_something_else_is_refused(load, content, cause):
    with pytest.raises(ps.InputError, match=cause):
        load(content)


def test_a_blank_cell_in_a_column_of_a_sheet():
    with pytest.raises(ps.InputError, match="line 2: it is empty: write 0"):
        load_ket(fixture("ket-blank-cell.xlsx"))


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ([[None], [0.6], [0.8]], "line 1: an empty cell above"),
        ([[0], [0.6], [0], [0.8]], "may be the header"),
        ([[0.6], [0.8], ["=SUM(A1:A2)"]], "never calculated, in A3"),
    ],
)
def test_doubts_are_named(load, content, doubt):
    with pytest.warns(ps.PulsesWarning, match=doubt):
        load(content)


def test_a_header_that_looks_like_an_amplitude(load):
    with pytest.warns(ps.PulsesWarning, match="line 1: 0 was read as the first of 4.*header"):
        assert load_ket(fixture("ket-pandas-noindex.csv")).tolist() == [0, 0.6, 0, 0.8j]
    assert load("0.0\n0.6\n0.8") == load("psi\n0\n0.6\n0.8") == [0, 0.6, 0.8]


def test_numeric_cells_beside_text_with_decimal_commas():
    assert ps.load_matrix(fixture("german.xlsx")).tolist() == [[0.6, 0.8j], [0.8j, 0.6]]


def test_a_formula_saved_with_a_stand_in_of_zero():
    with pytest.warns(ps.PulsesWarning, match="never calculated, in A2, A3"):
        assert load_ket(fixture("formula-xlsxwriter.xlsx")) == pytest.approx([0.6, 0.32**0.5, 0.32**0.5])


def test_units_in_files():
    assert ps.Noise.load(FILES / "noise-comma.toml") == ps.Noise(amplitude=0.005, field=14.4e-10)
    assert ps.Noise.load(FILES / "noise-pt.toml").rms("field") / 40e-12 == pytest.approx(1)
    assert ps.Instrument.load(FILES / "rate-gs.toml").sample_rate == 2e9
