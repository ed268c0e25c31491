"""The example plug-in, and the conformance test that its authors run."""

import tomllib

import numpy as np
import pytest
from example_card import Card
from runs import process

from tcspc_hd import Settings, analyze
from tcspc_hd.drivers import check_digitiser


@pytest.fixture
def example(checkout):
    return checkout / "examples" / "card_plugin"


@pytest.fixture
def installed(example, tmp_path, monkeypatch):
    """What pip would leave of the example, and of a plug-in whose library is missing."""
    project = tomllib.loads((example / "pyproject.toml").read_text())["project"]
    ((group, points),) = project["entry-points"].items()
    (info := tmp_path / "card-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: card\nVersion: 1\n")
    lines = [f"{name} = {target}" for name, target in (points | {"broken": "absent:Card"}).items()]
    (info / "entry_points.txt").write_text("\n".join([f"[{group}]", *lines]))
    (tmp_path / "example_card.py").write_text((example / "example_card.py").read_text())
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))

    def settings(driver):
        (tmp_path / "bench.toml").write_text(
            f'[digitiser]\ndriver = "{driver}"\naddress = "slot 0"\n[trigger]\ndriver = "none"\n'
            '[shutter]\ndriver = "none"\n'
            '[vacuum]\nsource = "pretrigger"\npretrigger_window = "100 ns"'
        )
        return tmp_path / "bench.toml"

    return settings


@pytest.mark.slow
def test_a_run_goes_through_the_plug_in(installed, path):
    process("acquire", installed("example-card"), "-o", path, "--shots", 20_000)
    result = analyze(path)
    assert (result.shots, result.warnings) == (20_000, ())
    assert result.q0.lower.min() > 0.95


@pytest.mark.slow
def test_a_plug_in_that_cannot_load_is_named(installed, path):
    assert "absent:Card" in process("acquire", installed("broken"), "-o", path, status=1).stderr


@pytest.mark.parametrize(
    ("method", "faulty", "complaint"),
    [
        ("is_done", lambda card: True, "false before any trigger"),
        ("is_done", lambda card: card.board.records_taken() > 0, "wait for every trigger"),
        ("is_armed", lambda card: False, "must become true"),
        ("fetch", lambda card: card.board.read().T, "shape"),
        ("fetch", lambda card: card.board.read() * 1.0, "int16"),
        ("fetch", lambda card: card.board.read() * 0, "new records"),
        ("abort", lambda card: 64, "never came"),
        ("time_stamps", lambda card: np.ones(3), "rising seconds"),
        ("connect", lambda card: None, "identity"),
    ],
)
def test_conformance_catches_each_fault(method, faulty, complaint):
    card = type("Faulty", (Card,), {method: faulty})(Settings().digitiser_config("0"), "")
    card.board.free_running = False
    with pytest.raises(AssertionError, match=complaint):
        check_digitiser(card, card.board.trigger, timeout=0.05)
