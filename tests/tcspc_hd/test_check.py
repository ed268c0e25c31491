import pytest
from runs import command, small

from tcspc_hd._acquisition._check import check_report
from tcspc_hd.drivers.simulator._digitisers._by_name import SCOPES
from tcspc_hd.errors import TcspcError

pytestmark = pytest.mark.usefixtures("brief_spectrum")


def report(settings, fire=False):
    return "\n".join(check_report(settings, fire=fire))


def test_the_laser_fires_only_when_told_and_the_log_survives_a_failure(tmp_path, served):
    bench, settings = served
    (tmp_path / "bench.toml").write_text(settings.to_toml(), encoding="utf-8")
    text = command("check", "bench.toml", "--log", "quiet.log", cwd=tmp_path).stdout
    assert bench.laser_pulses == 0
    for expected in (
        "back end: pyvisa-py",
        "DSOS254A",
        "DG645",
        "MB/s",
        "Laser stopped, shutter closed",
    ):
        assert expected in text
    assert ":WAVeform:DATA?" in (tmp_path / "quiet.log").read_text()

    assert "missed shots       0" in command("check", "bench.toml", "--fire", cwd=tmp_path).stdout
    assert (bench.laser_pulses, bench.shutter_open) == (10_000, False)

    bench.inject("garbled-header")
    error = command(
        "check", "bench.toml", "--fire", "--log", "bad.log", cwd=tmp_path, status=1
    ).stderr
    assert error.splitlines()[0] in (tmp_path / "bad.log").read_text()


def test_without_a_shutter_a_person_is_asked_before_the_laser_fires(tmp_path, served):
    bench, settings = served
    manual = settings.replace(shutter={"driver": "manual"})
    (tmp_path / "bench.toml").write_text(manual.to_toml(), encoding="utf-8")
    assert (
        "Block the signal"
        in command("check", "bench.toml", "--fire", cwd=tmp_path, status=1).stderr
    )
    assert bench.laser_pulses == 0


def test_swapped_addresses_are_named(served):
    bench, settings = served
    swapped = settings.replace(
        digitiser={"address": bench.trigger_address}, trigger={"address": bench.digitiser_address}
    )
    with pytest.raises(TcspcError, match=r"(?s)swapped.*swapped"):
        report(swapped)


@pytest.mark.parametrize("scope", SCOPES)
def test_every_scope_measures_its_noise_without_the_laser(scope):
    text = report(
        small(digitiser={"driver": scope, "sample_rate": "1 GSa/s", "record_length": "1 us"})
    )
    noise = next(line for line in text.splitlines() if line.startswith("  noise"))
    assert float(noise.split()[1]) == pytest.approx(25, abs=0.5)
    assert "The range suits the noise" in text


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"digitiser": {"full_scale": "2 V"}}, "full_scale to about 40"),
        ({"digitiser": {"offset": "100 mV"}}, "digitiser.offset to 3"),
        ({"digitiser": {"full_scale": "50 mV"}}, "Double digitiser.full_scale"),
        ({"simulation": {"detector": {"vacuum_noise": "1 nV"}}}, "local oscillator"),
    ],
)
def test_advice(changes, advice):
    assert advice in report(
        small(simulation={"detector": {"pickup": 0}}).replace(**changes), fire=True
    )
