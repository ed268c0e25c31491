import re
import tomllib

import pytest
from runs import command, small

from tcspc_hd import Settings
from tcspc_hd._acquisition._check import check_report
from tcspc_hd._acquisition._connection import connect
from tcspc_hd._acquisition._control import Control
from tcspc_hd._acquisition._vacuum_spectrum import measure_spectrum
from tcspc_hd.drivers.simulator._digitisers._by_name import SCOPES

pytestmark = pytest.mark.usefixtures("brief_spectrum")


def coupled(corner="1 MHz", **changes):
    return small(simulation={"seed": 1, "detector": {"ac_coupling": corner}}).replace(**changes)


def report(settings):
    return "\n".join(check_report(settings, fire=False))


@pytest.mark.slow
@pytest.mark.parametrize("scope", SCOPES)
def test_every_scope_finds_the_corner_unfired_and_is_left_as_it_was(scope):
    digitiser = {"driver": scope, "sample_rate": "1 GSa/s", "record_length": "1 us"}
    settings = coupled(digitiser=digitiser)
    with connect(settings, Control()) as connection:
        bench, simulator = connection.bench, connection.simulator
        before = dict(bench.snapshot["digitiser"])
        bench.set_shutter(True)
        corner = measure_spectrum(bench, settings).found.corner
        assert (simulator.laser_pulses, simulator.shutter_open) == (0, False)
        assert bench.snapshot["digitiser"] == before
        assert bench.capture(10).shape == (10, bench.format.samples)
    assert corner.frequency == pytest.approx(1e6, abs=3 * corner.error)
    assert (corner.doubt, corner.error < 4e4) == (None, True)


@pytest.mark.slow
def test_the_advised_line_is_a_setting_that_satisfies_the_next_check(tmp_path):
    (tmp_path / "bench.toml").write_text(coupled().to_toml(), encoding="utf-8")
    text = command("check", "bench.toml", "--figure", "noise.svg", cwd=tmp_path).stdout
    line = re.search(r"ADVICE: Put (.*) under \[analysis\]", text)[1]
    stated = coupled(analysis=tomllib.loads(line))
    assert stated.analysis.ac_coupling == pytest.approx(1e6, rel=0.06)
    assert "agrees with this corner" in report(stated)
    assert "AC corner" in (tmp_path / "noise.svg").read_text(encoding="utf-8")
    for name in ("noise.svg", "noise.txt"):
        refused = command("check", "bench.toml", "--figure", name, cwd=tmp_path, status=1)
        assert (refused.stdout, name in refused.stderr) == ("", True)


def test_a_stated_corner_that_is_not_there_is_pointed_out():
    text = report(small(analysis={"ac_coupling": "1 MHz"}))
    assert "none above" in text
    assert "shows no such corner" in text


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"digitiser": {"full_scale": "50 mV"}}, "too many samples clip"),
        ({"simulation": {"detector": {"vacuum_noise": "1 nV"}}}, "there is hardly any noise"),
    ],
)
def test_useless_records_give_no_corner_and_no_figure(changes, reason, tmp_path):
    (tmp_path / "bench.toml").write_text(small(**changes).to_toml(), encoding="utf-8")
    ended = command("check", "bench.toml", "--figure", "noise.png", cwd=tmp_path, status=1)
    assert f"not measured: {reason}" in ended.stdout
    assert "noise.png was not saved" in ended.stderr
    assert not (tmp_path / "noise.png").exists()


@pytest.mark.parametrize(
    ("memory", "said"), [(50_000, "memory allowed no longer"), (1000, "refused even a record")]
)
def test_a_small_memory_is_named(memory, said, monkeypatch):
    monkeypatch.setattr("tcspc_hd.drivers.simulator._digitisers._infiniium._MEMORY", memory)
    assert said in report(small())


def test_an_interruption_leaves_the_digitiser_as_the_settings_ask():
    def interrupt():
        raise KeyboardInterrupt

    with connect(small(), Control()) as connection:
        with pytest.raises(KeyboardInterrupt):
            measure_spectrum(connection.bench, small(), interrupt)
        assert connection.bench.capture(10).shape == (10, 24)


@pytest.mark.slow
def test_100_kilohertz_is_measured_to_one_per_cent_on_a_poor_detector(monkeypatch):
    monkeypatch.undo()  # records of full length
    monkeypatch.setattr("tcspc_hd._acquisition._vacuum_spectrum._MOST_SECONDS", 1e6)
    detector = {"ac_coupling": "100 kHz", "electronic_noise": "5 mV", "creep": 0.1}
    detector |= {"hum": "10 mV", "hum_frequency": "70 kHz", "wander": "1 mV"}
    settings = Settings(simulation={"seed": 1, "detector": detector})
    with connect(settings, Control()) as connection:
        found = measure_spectrum(connection.bench, settings).found
    corner, (line,) = found.corner, found.spectrum.lines
    assert (line.frequency, line.volts) == pytest.approx((70e3, 0.01 / 2**0.5), rel=0.01)
    assert corner.frequency == pytest.approx(1e5, abs=3 * corner.error)
    assert (corner.doubt, corner.error <= 0.01 * corner.frequency) == (None, True)
