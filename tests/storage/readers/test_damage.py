"""Cut, scrambled, hostile and oversized files."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import semibench
from semibench import InputError
from semibench.analysis.contents import describe_run
from semibench.storage.readers import limits
from tests.storage.made import ID, VG, assert_holds, cells, lines, said, write_workbook
from tests.storage.vendors import TEXTS

# These formats state their length, so even a cut between two rows is noticed.
COUNTED = {"easyexpert", "mdm", "lvm", "zplot", "tektronix-scope", "ivcurves"}
PIECES = [b"", b",", b"\n", b'"', b"\t", b"nan", b"1e999", b"-", b"#", b" ", b"\xff", b"\0", b"="]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 40), st.sampled_from(PIECES) | st.binary(max_size=4)),
    min_size=1,
    max_size=8,
)


def edited(content, edits):
    content = bytearray(content)
    for share, length, piece in edits:
        at = int(share * len(content))
        content[at : at + length] = piece
    return bytes(content)


def shown_or_refused(read, content):
    try:
        run = read(content)
    except InputError as error:
        assert re.match(r"[^\n]*device\.dat: [^\n]*$", str(error))
        return None
    describe_run(run)
    return run


@pytest.mark.parametrize("name", TEXTS)
def test_a_cut_file_gives_its_first_readings_or_says_so(read, name):
    content = TEXTS[name].encode()
    (whole,) = read(content)
    for cut in [*range(1, len(content), 29), *range(len(content) - 20, len(content))]:
        run = shown_or_refused(read, content[:cut])
        if run is None or set(run[0].warnings) - set(whole.warnings):
            continue
        (part,) = run
        assert len(part) == len(whole) or name not in COUNTED, cut
        for column in set(part.origins) & set(whole.origins):
            kept = np.isfinite(part[column])
            # Digits lost from the last number cannot be noticed while it stays on the curve.
            assert np.array_equal(part[column][:-1], whole[column][: len(part) - 1], True), cut
            expected = whole[column][: len(part)][kept]
            reach = 4 * np.abs(np.diff(whole[column])).max()
            assert not (np.abs(part[column][kept] - expected) > reach).any(), cut


@pytest.mark.parametrize("name", TEXTS)
@given(edits=EDITS)
def test_a_scrambled_file_is_shown_or_refused(read, name, edits):
    shown_or_refused(read, edited(TEXTS[name].encode(), edits))


@settings(max_examples=20)
@given(edits=EDITS)
def test_a_scrambled_workbook_is_shown_or_refused(read, tmp_path, edits):
    path = tmp_path / "whole.xlsx"
    if not path.exists():
        write_workbook(path, {"Data": [["Vg", "Id"], *cells(VG, ID)]})
    shown_or_refused(read, edited(path.read_bytes(), edits))


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("2.5,1.2e-0x", "line 11 ('1.2e-0x')"),
        ("2.%&,3e-7", "Line 11 ('2.%&,3e-7')"),
        ("2.5,3e-7,3,4e-7", "Line 11 has 4 cells"),
        ("2.5", "Line 11 has 1 cells"),
        ("Total,4e-5", "Line 11 ('Total,4e-5')"),
    ],
)
def test_a_damaged_line_is_named_and_gives_no_reading(read, line, warning):
    rows = lines(VG, ID).splitlines()
    (curve,) = read("\n".join(["Vg,Id", *rows[:9], line, *rows[10:], ""]))
    assert warning in said(curve)
    assert_holds(curve.select(np.isfinite(curve["id"])), "transfer", id=np.delete(ID, 9))


def test_a_first_row_with_a_blank_before_its_label_is_named(read):
    (curve,) = read("vg,id,device\n" + lines(["", *VG[1:]], ID, "A3"))
    assert (len(curve), "Line 2" in said(curve)) == (20, True)


def test_a_time_that_is_all_overflow(read):
    assert len(read("t,id\n" + lines("9.9e37", ID))[0]) == 21


def test_a_damaged_first_row_is_not_taken_for_a_note(read):
    (curve,) = read("Vg,Id\nabout " + lines(VG, ID))
    assert "Line 2 ('about -2," in said(curve)


@pytest.mark.parametrize("row", [0, 9, 20])
def test_a_labelled_row_with_a_blank_is_kept(read, row):
    (curve,) = read("device,vg,id\n" + lines("A3", [*VG[:row], "", *VG[row + 1 :]], ID))
    assert_holds(curve, "transfer", id=ID)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b" \r\n", "is empty"),
        (b"Vg,Id\n", "no table of numbers"),
        (bytes(range(256)) * 4, "binary file"),
        (b"PK\x03\x04 and no more", "not a workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "not a workbook"),
        (b'{"a": ' * 5000, "JSON"),
    ],
    ids=range(7),
)
def test_what_is_no_table_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "text",
    [
        "Vg,Id,a{0}b\n{1}",
        "a=1,a=2{0}b\nVg,Id\n{1}",
        "Vg,Id\n{1}" + ",\n" * 1_000_000,
    ],
    ids=["header", "note", "empty rows"],
)
def test_padding_costs_nothing(read, text):
    """Each of these would take minutes if it were searched naively."""
    assert_holds(read(text.format(" " * 300_000, lines(VG, ID)))[0], "transfer", vg=VG, id=ID)


def test_a_folder_or_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        semibench.read(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        semibench.read(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("FILE_BYTES", TEXTS["table"], "bytes"),
        ("CELLS", TEXTS["table"], "cells"),
        ("LINES", TEXTS["table"], "lines"),
        ("OTHER_LINES", "words\n" * 11 + TEXTS["table"], "without readings"),
        ("COLUMNS", lines(*[VG] * 11), "11 columns"),
        ("TABLES", TEXTS["table"] * 11, "11 tables"),
        ("TABLES", TEXTS["easyexpert"] * 11, "records"),
        ("SHEET_CELLS", {"Data": cells(VG, ID)}, "cells"),
        ("UNPACKED_BYTES", {"Data": cells(VG, ID)}, "bytes when unpacked"),
    ],
    ids=range(9),
)
def test_each_limit_refuses(read, monkeypatch, limit, content, message):
    assert len(read(content))
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(InputError, match=f"{message}, and the limit is 10"):
        read(content)


def test_a_workbook_is_refused_by_its_stated_size_before_it_is_unpacked(read):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "<worksheet/>")
        archive.infolist()[0].file_size = limits.UNPACKED_BYTES + 1
    with pytest.raises(InputError, match="500,000,001 bytes when unpacked"):
        read(packed.getvalue())


def test_a_stray_cell_in_the_far_corner_is_refused_before_the_sheet_is_built(read):
    book, packed = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(packed)
    with pytest.raises(InputError, match="17,179,869,184 cells"):
        read(packed.getvalue())


def with_line_changed(text, number, change):
    rows = text.split("\n")
    rows[number - 1] = change(rows[number - 1])
    return "\n".join(rows)


@pytest.mark.parametrize("stray", ["x", "\0" * 16])
def test_a_stray_start_does_not_make_a_header_of_a_row(read, stray):
    text = "Vg,Id,Ig\n" + lines(VG, ID, 1e-12)
    (curve,) = read(with_line_changed(text, 12, lambda row: stray + row))
    assert list(curve["vg"]) == [*VG[:10], *VG[11:]]
    assert "Line 12" in curve.warnings[0]


def test_a_reading_that_has_lost_its_exponent_is_named(read):
    text = "Vg,Id\n" + lines(VG, ID / 10)
    (curve,) = read(with_line_changed(text, 19, lambda row: row.partition("e")[0]))
    assert "in line 19, over 1000 times any other" in said(curve)


@pytest.mark.parametrize("footer", [",,\n,1.6e6,\n", "Mean,1e-6,1e-12\nStd,1e-7,0\n"])
def test_results_under_a_table_are_no_readings(read, footer):
    (curve,) = read("Vg,Id,Ig\n" + lines(VG, ID, 1e-12) + footer)
    assert list(curve["id"]) == list(ID)


def test_a_doubled_return_is_one_line_end(read):
    text = with_line_changed("Vg,Id\n" + lines(VG, ID), 12, lambda row: "x" + row)
    (curve,) = read(text.replace("\n", "\r\r\n").encode())
    assert "Line 12" in curve.warnings[0]
