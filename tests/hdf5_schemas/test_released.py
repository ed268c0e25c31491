"""Files that a release wrote open whole, for ever. Never write these again."""

import shutil
from pathlib import Path

import pytest

import tcspc_hd
from tcspc_hd._runfile import describe
from tcspc_hd.hdf5_schemas import validate

FORMAT_1 = Path(__file__).with_name("released") / "format-1.h5"
PHOTONS = [0.001464, 1.489749, 0.741899, 0.389076, 0.225714, 0.125379, 0.114285, 0.001967]


def test_format_1_is_sound_and_says_what_it_said():
    facts = describe(FORMAT_1)
    assert validate(FORMAT_1) == []
    assert (facts["format_version"], facts["sample"], facts["slices"]) == (1, "Format 1, µ", 45)
    assert facts["shots"] == {"signal": 1000, "vacuum": 1000, "dark": 1000}
    assert [event["kind"] for event in facts["events"]] == ["prompt", "analysis", "prompt"]


def test_format_1_gives_the_numbers_that_it_gave():
    result = tcspc_hd.analyze(FORMAT_1)
    assert result.mean_photons == pytest.approx(PHOTONS, abs=1e-6)
    assert (result.efficiency, result.settings.confidence) == (pytest.approx(0.962192), 0.9)
    assert ((result.q1.lower <= result.truth[:, 1]) & (result.truth[:, 1] <= result.q1.upper)).all()


def test_the_raw_records_and_settings_of_format_1_can_still_be_used(path, tmp_path):
    tcspc_hd.rebin(shutil.copy(FORMAT_1, tmp_path), path, bin_width="5 ns")
    assert tcspc_hd.analyze(path).mean_photons == pytest.approx(PHOTONS, abs=1e-6)
