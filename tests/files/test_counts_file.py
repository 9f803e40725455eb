"""Counts as labs keep them."""

import numpy as np
import pandas as pd
import pytest

import pulses as ps
from pulses.files.counts_file import save_counts
from pulses.measurement.counts import checked_counts

COUNTS = np.array([[1950, 40, 10], [1234, 700, 66], [20, 1880, 100], [500, 500, 1000], [7, 93, 1900]])
HEADER = "sequence,outcome_0,outcome_1,outcome_2\n"


def lines(form, order=range(5), scale=1):
    return "".join(form.format(*(COUNTS[k % 5] * scale), k=k, j=k + 1) + "\n" for k in order)


def read(text, folder):
    (folder / "counts.csv").write_text(text)
    return checked_counts(folder / "counts.csv", 5)


@pytest.mark.parametrize("name", ["counts.csv", "counts.xlsx"])
@pytest.mark.parametrize("table", [COUNTS, COUNTS / 2000, COUNTS[:1], np.eye(2)[::-1]])
def test_saved_counts_come_back(tmp_path, name, table):
    save_counts(table, tmp_path / name)
    assert checked_counts(tmp_path / name, len(table)) == pytest.approx(table, rel=1e-14)


@pytest.mark.parametrize(
    "text",
    [
        lines("{},{},{}"),
        lines("{:.18e} {:.18e} {:.18e}"),
        lines("{k},{},{},{}"),
        lines("{j}\t{}\t{}\t{}\t2000"),
        "0,1,2\n" + lines("{},{},{}"),
        ",0,1,2\n" + lines("{k},{},{},{}"),
        "Monday, run 3\n\n" + HEADER + lines("{j},{},{},{}", [3, 0, 4, 2, 1]) + "\nTotal,3711,3213,3076\n",
        "sequence,p0,p1,p2,notes\n" + lines("{k},{},{},{}").replace(",66", ",66,fridge was a bit warm"),
        "P2,P0,P1,total\n" + lines("{2},{0},{1},2000"),
        "g,e,f\n" + lines('"{:,}","{:,}","{:,}"'),
        lines("{k};{:,};{:,};{:,}").replace(",", "."),
        lines("{:,};{:,};{:,}").replace(",", " "),
        "p0,p1,p2,repetitions\n" + lines("{:.4f},{:.4f},{:.4f},2000", scale=1 / 2000),
        "p0;p1;p2;shots\n" + lines("{:.2f} %;{:.2f} %;{:.2f} %;2000", scale=1 / 20).replace(".", ","),
    ],
)
def test_the_forms_of_a_table(tmp_path, text):
    assert read(text, tmp_path) == pytest.approx(COUNTS)


@pytest.mark.parametrize("form", ["{:.2f},{:.2f},{:.2f}", "{k},{:.2f}%,{:.2f}%,{:.2f}%"])
def test_percentages_become_fractions(tmp_path, form):
    assert read(lines(form, scale=1 / 20), tmp_path) == pytest.approx(COUNTS / 2000)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + lines("{k},{},{},{}", [0, 1]), "sequence 2 is missing"),
        (lines("{k},{},{},{}", [0, 1, 1, 3, 4]), "sequence 1 is on both lines 2 and 3"),
        (HEADER + lines("{k},{},{},{}", range(6)), "line 7 has the extra sequence 5"),
        ("0,1,2\n" + lines("{},{},{}", range(4)), "but has 4"),
        (lines("{k},{},{},{}", [3, 0, 4, 2, 1]), "head it 'sequence'"),
        ("\n".join(",".join(map(str, row)) for row in COUNTS.T), "transpose"),
        ("wait,p0,p1,p2\n" + lines("{j}0,{},{},{}"), "'wait' does not seem to be an outcome"),
        ("p1,p2\n" + lines("{1},{2}"), "counted from 0"),
        ("p0,p1,total\n" + lines("{},{},2000"), "add up to 100, but the total is 2000"),
        ("1.234;5\n" + "7;9\n" * 4, "decimals or thousands"),
        ("0,1\n" + "0.5,0.5\n" * 4, "may be fractions, or a header"),
        (HEADER + lines("{k},{},{},{}").replace("700", ""), "line 3, entry 3"),
        (lines("{},{},{}").replace("1950", "#N/A"), "line 1, entry 1"),
        ("", "no counts"),
    ],
)
def test_a_table_in_doubt_is_refused(tmp_path, text, cause):
    with pytest.raises(ps.InputError, match=cause):
        read(text, tmp_path)


def test_a_data_frame_keeps_its_index_out_of_the_outcomes():
    named = pd.DataFrame(COUNTS).rename_axis("sequence")[::-1]
    for frame in (pd.DataFrame(COUNTS), named, named.reset_index()):
        assert checked_counts(frame, 5) == pytest.approx(COUNTS)
