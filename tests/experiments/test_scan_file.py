import csv

import pulses as ps


def test_a_spreadsheet_finds_no_formula_in_a_saved_scan(tmp_path):
    flip = ps.compile(ps.gates.shift(2))
    ps.scan(lambda **_: flip, **{"=1+1": [-1.5], "label": ["@SUM(A1)", "plain"]}).save(tmp_path / "scan.csv")
    rows = csv.reader((tmp_path / "scan.csv").read_text().splitlines())
    assert [row[:2] for row in rows] == [["'=1+1", "label"], ["-1.5", "'@SUM(A1)"], ["-1.5", "plain"]]
