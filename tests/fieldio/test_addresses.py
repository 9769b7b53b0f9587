import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from softplc.fieldio.addresses import Address, AddressError, parse_modbus, parse_s7


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("coil:0", ("coil", 0, None)),
        ("Discrete : 4", ("discrete", 4, None)),
        ("input:010", ("input", 10, None)),
        ("HOLDING:65535.15", ("holding", 65535, 15)),
        ("00001", ("coil", 0, None)),
        ("000001", ("coil", 0, None)),
        ("10001", ("discrete", 0, None)),
        ("100017", ("discrete", 16, None)),
        ("30010.2", ("input", 9, 2)),
        ("40001", ("holding", 0, None)),
        ("40001.10", ("holding", 0, 10)),
        ("49999", ("holding", 9998, None)),
        ("465536", ("holding", 65535, None)),
    ],
)
def test_modbus_spellings(text, meant):
    assert parse_modbus(text, "modicon") == meant


@pytest.mark.parametrize(
    ("spellings", "meant"),
    [
        ("DB1.DBX0.1|DB1.DBX 0.1|DB1,X0.1|%db1.dbx0.1|DB1,DBX0.1|V0.1", "DB1.DBX0.1"),
        ("%I0.0|I 0.0|E0.0|e 0.0|IX0.0|I\u00a00.0", "I0.0"),
        ("A4.1|%Q4.1|Q 4.1", "Q4.1"),
        ("M10.3|%MX10.3", "M10.3"),
        ("DB2.DBW4|DB2,W4|DB2,INT4|DB2,WORD4|DB 2.DBW 4", "DB2.DBW4"),
        ("%IW64|EW 64", "IW64"),
    ],
)
def test_s7_spellings(spellings, meant):
    assert {str(parse_s7(text)) for text in spellings.split("|")} == {meant}


def test_a_bare_number_with_no_notation_shows_both_readings():
    with pytest.raises(AddressError, match=r"holding:0 \(Modicon.*holding:40001 \(as on the wire"):
        parse_modbus("40001")


@pytest.mark.parametrize(
    "text",
    [
        "",
        "1",
        "17",
        "40000",
        "400000",
        "465537",
        "20001",
        "4000001",
        "coil:65536",
        "coil:-1",
        "coil:1.0",
        "coil:1 2",
        "coil:0x10",
        "holding:1.16",
        "holding:1,2",
        "40001,1",
        "coil:٣",
        "coil",
        "DB1.DBX0.1",
        "4.0001E4",
    ],
)
def test_what_is_no_modbus_address_is_refused(text):
    with pytest.raises(AddressError):
        parse_modbus(text, "modicon")


@pytest.mark.parametrize(
    "text",
    [
        "",
        "I0.8",
        "I0.10",
        "I0",
        "Q1",
        "M10,3",
        "DB0.DBX0.0",
        "DB1.DBX0",
        "DB1.DBB0",
        "DB1.DBD0",
        "MW2.1",
        "MW65535",
        "%I0.0:P",
        "DBX0.0",
        "I1 0.0",
        "T1",
        "coil:1",
        "0.0",
    ],
)
def test_what_is_no_s7_address_is_refused(text):
    with pytest.raises(AddressError):
        parse_s7(text)


def test_an_s7_word_has_its_high_byte_first():
    assert parse_s7("DB2.DBW4").decode({("DB2", 4): 0x12, ("DB2", 5): 0x34}) == 0x1234


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    st.sampled_from(["I", "Q", "M", "DB7"]), st.integers(0, 65534), st.none() | st.integers(0, 7)
)
def test_the_one_spelling_reads_back(area, cell, bit):
    assert parse_s7(str(Address(area, cell, bit))) == (area, cell, bit)
