import pytest

from tests.support import example_text, visa

MATRIX = {"instruments.m.model": "keithley707", "instruments.m.resource": "GPIB0::18::INSTR"}


@pytest.fixture
def matrix():
    with visa(example_text("tft"), MATRIX) as manager:
        yield manager.open_resource("GPIB0::18::INSTR", write_termination="\r")


def closed(matrix, setup=0):
    return matrix.query(f"G2U2,{setup}X").strip()


def test_any_read_gives_its_name(matrix):
    assert matrix.query("*IDN?").strip() == "707A03"


def test_closing_adds_and_waits_for_the_x(matrix):
    for command in ("T4X", "P0X", "CA1,C12X", "CB3", "X", "NC12X"):
        matrix.write(command)
    assert closed(matrix) == "A001,B003"
    matrix.clear()
    assert closed(matrix) == ""


def test_with_another_edit_pointer_the_relays_do_not_move(matrix):
    matrix.write("E5XCA1X")
    assert (closed(matrix), closed(matrix, 5)) == ("", "A001")
    matrix.write("I2XZ6,0X")
    assert closed(matrix) == "A001"
    matrix.write("R0X")
    assert closed(matrix, 6) == ""


@pytest.mark.parametrize(
    "bad", ["CA73", "CJ1", "C" + ",".join(f"A{n}" for n in range(1, 27)), "H1", "S65001", "V101"]
)
def test_one_bad_command_voids_the_string(matrix, bad):
    matrix.write(f"{bad}CB2X")
    assert matrix.read_stb() & 32
    assert closed(matrix) == ""


def test_it_is_ready_before_its_relays_have_settled(matrix):
    matrix.write("S100XCA1X")
    assert matrix.read_stb() & 24 == 16
    matrix.write("K4XCB2X")
    assert matrix.read_stb() & 24 == 24


def test_in_binary_row_a_is_the_lowest_bit(matrix):
    matrix.write("CA1,H2XG6U2,0X")
    assert matrix.read_raw()[:3] == b"\x01\x80\x00"
