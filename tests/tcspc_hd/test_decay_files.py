import re

import numpy as np
import pytest

from tcspc_hd._importing._text_formats import _columns
from tcspc_hd._importing._text_formats._columns import read_columns
from tcspc_hd._importing._text_formats._decay import read_decay
from tcspc_hd.errors import InputError

COUNTS = [1, 0, 3, *np.random.default_rng(0).poisson(900 * np.exp(-np.arange(197) / 40)).tolist()]
PICOQUANT = (
    "#PicoHarp 300  Histogram Data\t19.02.2023 15:51:51\n#channels per curve\n200\n"
    "#display curve no.\n0\t\n#memory block no.\n0\t\n#ns/channel\n0.0250\t\n#counts\n"
)
HORIBA = "Item name: Decay\n\nReal time: 32.5\nTime calibration: 2.5E-02ns/ch\n\nChan\tData\n"


def rows(form, step=0.025, first=0.0):
    return "".join(
        form.format(t=first + n * step, n=n + 1, c=c) + "\n" for n, c in enumerate(COUNTS)
    )


@pytest.fixture
def file(tmp_path):
    def file(text, encoding="utf-8"):
        (tmp_path / "table.txt").write_text(text, encoding=encoding)
        return tmp_path / "table.txt"

    return file


@pytest.mark.parametrize(
    "text",
    [
        "Run 7\nbasis,intensity,clicks\nZ,0.001,12\n\nX,0.5,340\n",
        "Run 7\nbasis;intensity;clicks\nZ;0,001;12\n# lunch\nX;0,5;340\n",
        "# Run 7\n# basis intensity clicks\nZ 0.001 12\n\nX 0.5 340\n",
        "Run 7,,,\n,basis,intensity,clicks\n,Z,0.001,12\n,,,\n,X,0.5,340\n",
    ],
)
def test_columns_with_labels(file, text):
    table = read_columns(file(text, "utf-16"))
    assert table.header.statements["Run"] == "7"
    assert (table.headings, table.lines) == (("basis", "intensity", "clicks"), (3, 5))
    assert [row[0] for row in table.cells] == ["Z", "X"]
    assert table.numbers(1).tolist() == [0.001, 0.5]
    with pytest.raises(InputError, match=r'table.txt, line 3, column \d \("basis"\): "Z" is not'):
        table.numbers(0)


def test_no_row_of_a_small_table_is_taken_for_a_heading(file):
    assert read_columns(file("name,clicks\nsignal,5\n0,7\n")).numbers(1).tolist() == [5, 7]
    assert read_columns(file("clicks,trials\n5,100\n")).cells == (("5", "100"),)
    assert len(read_columns(file("0,1\n" + "0.5,2.5\n" * 30)).cells) == 31


def test_units_and_totals_are_no_rows(file):
    text = "basis,delay,clicks\n-,ns,-\nZ,0.5,12\nX,1.5,30\n"
    assert read_columns(file(text)).headings == ("basis", "delay (ns)", "clicks")
    with pytest.raises(InputError, match=r"line 5: .* is a total"):
        read_columns(file(text + "Total,2,42\n"))


def test_a_long_table_is_refused(file, monkeypatch):
    monkeypatch.setattr(_columns, "MOST_LINES", 100)
    with pytest.raises(InputError, match="limit is 100 lines"):
        read_columns(file(rows("{c}")))


DECAYS = {
    "counts": (rows("{c}"), None, 0),
    "channels": (rows("{n},{c}"), None, 0),
    "no unit": ("Time,Counts\n" + rows("{t:.3f},{c}", first=-1), None, -1e-9),
    "unit with a factor": ("t (10^-9 s),Counts\n" + rows("{t:.3f},{c}"), None, 0),
    "ns": ("Time (ns)  Counts\n" + rows("{t:.2f} {c}", first=2), 25e-12, 2e-9),
    "ps": ("t/ps;counts\n" + rows("{t:.0f};{c}", 25), 25e-12, 0),
    "s": ("# time_s,counts\n" + rows("{t:.6e} {c}", 25e-12), 25e-12, 0),
    "micro": ("Time[µs]\tIRF\n" + rows("{t:.6f}\t{c}", 25e-6).replace(".", ","), 25e-12, 0),
    "units row": ("Time,Counts\nns,counts\n" + rows("{t:g},{c}"), 25e-12, 0),
    "channel and time": ("bin,Time[ns],N\n" + rows("{n},{t:g},{c}", first=1), 25e-12, 1e-9),
    "Horiba": (HORIBA + rows("{n}\t{c}"), 25e-12, 0),
    "Horiba, comma": (HORIBA.replace(".", ",") + rows("{n}\t{c}"), 25e-12, 0),
    "PicoQuant": (PICOQUANT + rows("{c}\t"), 25e-12, 0),
}


@pytest.mark.parametrize("form", DECAYS)
def test_decays(file, form):
    text, width, start = DECAYS[form]
    assert read_decay(file(text), None).channel_width == (width and pytest.approx(width, 1e-3, 0))
    decay = read_decay(file(text), 25e-12)
    assert decay.counts.tolist() == COUNTS
    assert (decay.channel_width, decay.start) == pytest.approx((25e-12, start), rel=1e-3, abs=0)


def test_an_undecoded_micro_sign_is_not_read_as_seconds(file):
    text = "Time (µs),Counts\n" + rows("{t:g},{c}")
    assert read_decay(file(text, "cp1252"), None).channel_width is None


BAD_DECAYS = {
    "25 ps, but `channel_width` is 26 ps": HORIBA + rows("{n}\t{c}"),
    "line 50: 51 follows 49": re.sub(r"\n50,\d+", "", rows("{n},{c}")),
    "unevenly spaced": "t/ns,N\n" + "".join(f"{1.01**n:.4f},{n % 7}\n" for n in range(99)),
    "steps of 2": "Chan,Data\n" + rows("{t:.0f},{c}", 2),
    '2 curves: 1 is column 2 ("IRF"), 2 is column 3': "t,IRF,Decay\n" + rows("{t:g},{c},{c}"),
    "holds 2 curves: 1 is column 1, 2 is column 2.": PICOQUANT + rows("{c}\t{c}"),
    "declares 200 channels but holds 2": PICOQUANT + rows("{c}") + "1\n",
    "rises steadily": rows("{t:g}"),
    "line 201, column 2: the value is missing": rows("{n};{c}") + "201",
}


@pytest.mark.parametrize("message", BAD_DECAYS)
def test_doubtful_decays_are_refused(file, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_decay(file(BAD_DECAYS[message]), 26e-12)


def test_measured_decays(measured_data):
    for name in ("Atto550_DNA.txt", "irf.txt"):
        decay = read_decay(measured_data / "decays" / name, None)
        expected = np.loadtxt(measured_data / "decays" / name, skiprows=10)[:, 1]
        assert np.array_equal(decay.counts, expected)
        assert (decay.channel_width, decay.start) == (2.743484e-11, 0)
