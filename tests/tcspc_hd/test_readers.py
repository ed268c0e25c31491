import io
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcspc_hd._importing import _records
from tcspc_hd._importing._sources import open_records
from tcspc_hd._importing._text_formats import _streamed_table
from tcspc_hd.errors import InputError

SHOTS = np.random.default_rng(1).normal(size=(30, 3)).round(4)


def table(rows=SHOTS, separator=",", decimal=".", cell="{}"):
    cells = [[cell.format(value).replace(".", decimal) for value in row] for row in rows.tolist()]
    return "".join(separator.join(row) + "\n" for row in cells)


def prefixed(text, prefix):
    return "".join(prefix.format(n) + line for n, line in enumerate(text.splitlines(True)))


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("records") / "data"

    def read(content, column=None):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        records = open_records(path, column=column)
        batches = list(records.batches())
        for batch, again in zip(batches, records.batches(), strict=True):
            assert batch.flags.c_contiguous
            assert batch.dtype.isnative
            assert batch.shape[1] == records.samples
            assert np.array_equal(batch, again)
        assert records.shots in (None, sum(map(len, batches)))
        return np.concatenate(batches)

    return read


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(_records, "BATCH_BYTES", 100)
    monkeypatch.setattr(_streamed_table, "_BLOCK_CHARACTERS", 70)
    monkeypatch.setattr(_streamed_table, "_HEAD_LINES", 15)


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("stored", "given"),
    [("i1", "i1"), ("u1", "u1"), (">i2", "i2"), ("<u2", "u2"), ("i4", "f8"), (">f4", "f8")],
)
def test_npy(read, stored, given, order):
    array = np.array(np.abs(SHOTS) * 30, dtype=stored, order=order)
    assert read(npy(array)).dtype == given
    assert np.array_equal(read(npy(array)), array)
    assert np.array_equal(read(npy(array), column=2), array[:, 1:2])
    assert np.array_equal(read(npy(array[:, 0])), array[:, :1])


BAD_FILES = {
    "complex": npy(SHOTS * 1j),
    "3-D array of shape (2, 2, 2)": npy(np.ones((2, 2, 2))),
    "0-D": npy(np.float64(1)),
    "empty array": npy(np.ones((0, 3))),
    "pickled": npy(np.array([{}, 1])),
    "structured": npy(np.zeros(3, "f8,f8")),
    "is cut short": npy(SHOTS)[:-1],
    "header that is damaged": npy(SHOTS)[:40],
    "bytes after its array": npy(SHOTS) * 2,
    "nan at shot 21, column 2": npy(np.where(SHOTS[20, 1] == SHOTS, np.nan, SHOTS)),
    "-inf at shot 2, column 1": npy(np.array([1, -np.inf])),
    "is empty": b"",
    "zip archive": b"PK\x03\x04 and so on",
    "unknown binary format": SHOTS.tobytes(),
}


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize("message", BAD_FILES)
def test_bad_binary_files_are_refused_by_name(read, message):
    with pytest.raises(InputError, match=f"data .*{re.escape(message)}"):
        read(BAD_FILES[message])


FORMS = {
    "commas": table,
    "comma and space": lambda rows: table(rows, ", "),
    "aligned": lambda rows: table(rows, " ", cell="{:10.4f}"),
    "exponents": lambda rows: table(rows, "\t", cell="{:+.6E}"),
    "semicolons, decimal comma": lambda rows: table(rows, ";", ","),
    "tabs, decimal comma": lambda rows: table(rows, "\t", ","),
    "spaces, decimal comma": lambda rows: table(rows, " ", ","),
    "quoted decimal comma": lambda rows: table(rows, ",", ",", '"{}"'),
    "sep line": lambda rows: "sep=;\n" + table(rows, ";", ","),
    "trailing separators": lambda rows: table(rows).replace("\n", ",,\n") + ",,,,\n",
    "empty first column": lambda rows: prefixed(table(rows, ";"), ";"),
    "headings": lambda rows: "Run 7, 2.5 mW\n2024-01-02\nLength,30\n\na,b,c\n" + table(rows),
    "column numbers": lambda rows: table(np.arange(rows.shape[1])[None]) + table(rows),
    "comments": lambda rows: "% 1,2\n" + table(rows).replace("\n", " # ok\n\n// 3\n", 20),
    "unicode minus": lambda rows: table(rows).replace("-", "\N{MINUS SIGN}"),
    "no last newline": lambda rows: table(rows).rstrip(),
    "old Mac": lambda rows: table(rows).replace("\n", "\r"),
    "UTF-16": lambda rows: table(rows, "\t").replace("\n", "\r\n").encode("utf-16"),
    "joined files with marks": lambda rows: f"\ufeff{table(rows[:9])}\ufeff{table(rows[9:])}",
    "code page": lambda rows: ("Größe in µV\n" + table(rows)).encode("cp1252"),
}


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("form", FORMS)
def test_text_reads_the_same_in_every_form(read, form, width):
    rows = SHOTS[:, :width]
    assert np.array_equal(read(FORMS[form](rows)), rows)


@given(
    seed=st.integers(0, 1000),
    width=st.integers(1, 6),
    scale=st.sampled_from([1e-7, 1, 1e5]),
    form=st.sampled_from(list(FORMS)),
)
def test_text_is_read_exactly(read, seed, width, scale, form):
    rows = np.random.default_rng(seed).normal(size=(40, width)) * scale
    if form in ("aligned", "exponents"):
        rows = (rows / scale).round(4)
    assert np.array_equal(read(FORMS[form](rows)), rows)


def test_whole_numbers(read):
    codes = (SHOTS * 1000).astype(int)
    assert np.array_equal(read(table(codes)), codes)
    assert np.array_equal(read(table(codes[:, :2])), codes[:, :2])
    assert np.array_equal(read(table(abs(codes))), abs(codes))


def test_an_ambiguous_comma_is_settled_by_the_user(read):
    text = "0,123\n1,5\n0,77\n"
    with pytest.raises(InputError, match=r'line 1: "0,123" is ambiguous.*"sep=;"'):
        read(text)
    assert read(f"sep=;\n{text}").tolist() == [[0.123], [1.5], [0.77]]
    assert read(f"sep=,\n{text}").tolist() == [[0, 123], [1, 5], [0, 77]]
    assert read(text, column=2).tolist() == [[123], [5], [77]]


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize("number", [1, 2, 25, 31])
@pytest.mark.parametrize(
    "line", ["1.5,2.5", "1.5,2.5,3.5,4.5", "1.5,,3.5", "x,2.5,3.5", "1.5,nan,3.5", "#N/A,2.5,3.5"]
)
def test_a_bad_row_is_named(read, line, number):
    lines = table().splitlines()
    lines.insert(number - 1, line)
    with pytest.raises(InputError, match=rf"line {number}\b"):
        read("\n".join(lines))


@pytest.mark.parametrize("number", [1, 20])
@pytest.mark.parametrize("line", ["n/a", "#DIV/0!", "1.#INF", "0.5x", "(0.5)", "0,5", "1e999"])
def test_a_bad_value_is_named(read, line, number):
    lines = table(SHOTS[:, :1]).splitlines()
    lines.insert(number - 1, line)
    with pytest.raises(InputError, match=rf"line {number}\b"):
        read("\n".join(lines))


REFUSED_TEXT = {
    "single row of 3 values": table(SHOTS[:1]),
    "both between numbers and inside": table(SHOTS, ",", ","),
    '"1,026" is ambiguous': "1,026;-595\n12;2,345\n",
    '"1.026" is ambiguous': "1.026;-595\n12;2.345\n",
    "like a time axis": table(np.vstack([np.arange(10) * 2.5e-9, SHOTS.T[:, :10]])),
    "no numbers": "0.5V\n0.2V\n",
    "line 31": table() + "a,b,c\n" + table(),
}


@pytest.mark.parametrize("message", REFUSED_TEXT)
def test_doubtful_text_is_refused(read, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(REFUSED_TEXT[message])


@pytest.mark.parametrize(
    "content",
    [
        ",0,1,2\n" + prefixed(table(), "{},"),
        prefixed(table(), "{}e-9,"),
        prefixed(table(), "2024-01-02 12:00:{:02},"),
        npy(np.column_stack([np.arange(30), SHOTS])),
    ],
    ids=["index", "time", "date", "npy"],
)
def test_an_axis_needs_the_column_option(read, content):
    with pytest.raises(InputError, match=r"column 1 .*`column[`=]"):
        read(content)
    assert np.array_equal(read(content, column=3), SHOTS[:, 1:2])
    for column in (0, 5):
        with pytest.raises(InputError, match="`column` from 1 to 4"):
            read(content, column=column)


@pytest.mark.parametrize("kind", ["npy", "text"])
def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(_records, "BATCH_BYTES", 20_000)
    monkeypatch.setattr(_streamed_table, "_BLOCK_CHARACTERS", 10_000)
    path = tmp_path / "long"
    path.write_bytes(npy(np.tile(SHOTS, (2000, 1))) if kind == "npy" else table().encode() * 2000)
    records = open_records(path, column=None)
    tracemalloc.start()
    try:
        shots = sum(map(len, records.batches()))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert shots == 60_000
    assert peak < path.stat().st_size / 3


def test_measured_files(measured_data, read):
    for path in (measured_data / "quadratures").glob("*.npy"):
        assert np.array_equal(read(path.read_bytes())[:, 0], np.load(path))
    for name, rows, first in [
        ("keysight_scope_0.csv", 2000, -402.01005e-6),
        ("rigol_DS1054Z-A.csv", 1200, 3.28),
    ]:
        content = (measured_data / "scope" / name).read_bytes()
        values = read(content, column=2)
        assert (len(values), values[0, 0]) == (rows, first)
