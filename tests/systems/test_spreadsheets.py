"""Names reach R and Excel as they are, and none is run."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from jaxprot._spreadsheets import as_csv, as_workbook

HARMLESS = ["none", "NA", "1.0", "#1", "", "-5", "+0.5", "+/-", "5 µM", "a;=1+1", 'a,"b"', "'x"]
FORMULAS = ["=1+1", "+EGF", "-2+3", "@SUM(A1)", " =1", "\t=1", "＝1+1"]


def read_back(names, delimiter=","):
    content = as_csv([[name, 1] for name in names])
    assert content.startswith(b"\xef\xbb\xbf")
    return [
        row[0] for row in csv.reader(io.StringIO(content.decode("utf-8-sig")), delimiter=delimiter)
    ]


def test_only_what_a_spreadsheet_would_run_is_guarded():
    assert read_back(HARMLESS) == HARMLESS
    assert read_back(FORMULAS) == [f"'{name}" for name in FORMULAS]


@pytest.mark.parametrize("delimiter", ";\t")
def test_another_list_separator_frees_no_formula(delimiter):
    assert read_back([f"a{delimiter}=1+1"], delimiter) == [f"a{delimiter}=1+1,1"]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.text(st.characters(categories=["L", "N", "P", "S", "Zs"]), min_size=1)))
def test_a_workbook_holds_every_name_exactly_and_numbers_as_numbers(names):
    names = [*filter(None, HARMLESS), *FORMULAS, "1-2", "007", *names]
    rows = [["name", "value", "sure"], *([name, 1 / 3, True] for name in names)]
    book = CalamineWorkbook.from_filelike(io.BytesIO(as_workbook({"cells": rows})))
    assert book.get_sheet_by_name("cells").to_python() == rows
