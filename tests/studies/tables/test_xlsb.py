"""A binary workbook, written here from the records of [MS-XLSB], since no library writes one."""

import struct
import zipfile

import pytest
from numpy.testing import assert_allclose

import kernels
import studies
from kernels import InputError

ROWS = [
    ["Schedule of beams"],
    ["Specimen", "b", "d", "a/d", "fc", "rho", "plate"],
    ["Bé-1", 300, 900, 1.25, 35.5, 0.015, 300],
    ["007", 250, 600, 1.5, 40, 0.02, 200],
]
RELATIONSHIP = '<Relationship Id="rId{0}" Type="worksheet" Target="worksheets/sheet{0}.bin"/>'


def record(kind, data=b""):
    """Its kind and its size each take seven bits to a byte."""
    head = b""
    for number in (kind, len(data)):
        head += bytes([number] if number < 128 else [number & 127 | 128, number >> 7])
    return head + data


def text(value):
    return struct.pack("<I", len(value)) + value.encode("utf-16-le")


def sheet(rows):
    data = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 6)) + record(145)
    for number, row in enumerate(rows):
        data += record(0, struct.pack("<I13x", number))
        for column, x in enumerate(row):
            place = struct.pack("<I4x", column)
            if isinstance(x, str):
                data += record(6, place + text(x))
            else:
                data += record(5, place + struct.pack("<d", x))
    return data + record(146) + record(130)


def write_workbook(path, sheets):
    """Each of the `sheets` is its name, whether it is hidden, and its rows."""
    listed = b""
    with zipfile.ZipFile(path, "w") as archive:
        for number, (name, is_hidden, rows) in enumerate(sheets, 1):
            state = struct.pack("<2I", is_hidden, number)
            listed += record(156, state + text(f"rId{number}") + text(name))
            archive.writestr(f"xl/worksheets/sheet{number}.bin", sheet(rows))
        book = record(131) + record(143) + listed + record(144) + record(157, bytes(26))
        archive.writestr("xl/workbook.bin", book + record(132))
        links = "".join(RELATIONSHIP.format(i + 1) for i in range(len(sheets)))
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{links}</Relationships>")


def test_it_gives_the_visible_table_and_says_what_it_cannot_see(tmp_path):
    write_workbook(tmp_path / "beams.xlsb", [("Old", True, ROWS[:3]), ("Beams", False, ROWS)])
    found = studies.predict(tmp_path / "beams.xlsb", "sst")
    beams = {"b": [300, 250], "d": [900, 600], "a_d": [1.25, 1.5], "fc": [35.5, 40]}
    right = kernels.evaluate("sst", **beams, rho=[0.015, 0.02], plate=[300, 200])["V"]
    assert_allclose(found.V_sst, right)
    assert list(found.Specimen) == ["Bé-1", "007"]
    assert "In xlsb, an error" in str(found.attrs["account"])
    assert len(studies.predict(tmp_path / "beams.xlsb", "sst", sheet="Old")) == 1


def test_a_damaged_one_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "beams.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", b"no records")
    with pytest.raises(InputError, match=r"Cannot read .*beams\.xlsb"):
        studies.read_table(tmp_path / "beams.xlsb")
