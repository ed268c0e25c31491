"""The example plug-in, and the conformance test that its authors run."""

import os
import tomllib
from contextlib import closing
from dataclasses import replace
from importlib.metadata import EntryPoint

import numpy as np
import pytest
from example_card import Card
from runs import process

from tcspc_hd import Settings, analyze
from tcspc_hd.drivers import Bench, Digitiser, _registry, check_digitiser
from tcspc_hd.drivers.simulator._transport._line_server import LineServer
from tcspc_hd.errors import InstrumentError, SettingsError

# A driver with only the members that `Digitiser` requires.
REQUIRED = [name for name in vars(Digitiser) if not name.startswith("_") and name != "format"]
PlainCard = type("PlainCard", (), {name: vars(Card)[name] for name in ["__init__", *REQUIRED]})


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
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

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


@pytest.fixture
def registered(monkeypatch):
    targets = {
        "broken": "absent:Card",
        "plain": f"{__name__}:PlainCard",
        "card": "example_card:Card",
    }
    points = {name: EntryPoint(name, target, "") for name, target in targets.items()}
    monkeypatch.setattr(_registry, "_plug_ins", lambda: points)


@pytest.fixture
def bench_with(registered, serve, digitiser_config, trigger_config):
    """Makes a Bench from a plug-in and a simulated generator; gives the simulated bench too."""

    def bench_with(driver, address="slot 0"):
        simulated = serve()
        digitiser = replace(digitiser_config, driver=driver, address=address)
        trigger = replace(trigger_config, address=simulated.trigger_address)
        return Bench(digitiser, trigger, None, backend="@py"), simulated

    return bench_with


def answering(identity):
    return closing(LineServer(lambda line: [identity + b"\n"], 0, b"\n"))


def test_a_plug_in_takes_records_without_the_laser(bench_with):
    bench, simulated = bench_with("card")
    with bench:
        bench._digitiser.board.free_running = False
        assert bench.capture_without_laser(5).shape == (5, 220)
    assert simulated.laser_pulses == 0


@pytest.mark.parametrize(("driver", "shapes"), [("card", [(2, 40_000)]), ("plain", [])])
def test_long_records_need_a_plug_in_that_triggers_itself(bench_with, driver, shapes):
    bench, simulated = bench_with(driver)
    received = []
    with bench:
        taken = bench.capture_long_records(1e-4, lambda codes, _: received.append(codes.shape))
    assert (taken, received, simulated.laser_pulses) == (bool(shapes), shapes, 0)


def test_a_plug_in_is_asked_whether_its_trigger_changed(registered, trigger_config):
    bench = Bench(
        replace(Settings().digitiser_config("0"), driver="card"),
        replace(trigger_config, driver="none", output=None),
        None,
        backend="@py",
    )
    with bench:
        bench._digitiser.board.trigger_source = "software"
        with pytest.raises(InstrumentError, match="now triggers on 'software'"):
            bench.capture(5)
        bench.restore()
        assert len(bench.capture(5)) == 5


def test_auto_finds_a_plug_in_behind_a_broken_one(bench_with):
    with answering(b"Example card 7") as server, bench_with("auto", server.address)[0] as bench:
        assert bench.snapshot["digitiser"]["driver"] == "card"


def test_auto_names_the_plug_ins_when_none_knows_the_instrument(bench_with):
    with answering(b"Unknown,Scope,0,1") as server:
        bench, simulated = bench_with("auto", server.address)
        with pytest.raises(SettingsError, match=r"plain, card\..*'broken' could not be asked"):
            bench.__enter__()
    assert (simulated.laser_pulses, simulated.laser_firing) == (0, False)


def test_a_plug_in_needs_no_optional_method(registered, digitiser_config, trigger_config):
    card = PlainCard(digitiser_config, "")
    card.board.free_running = False
    check_digitiser(card, card.board.trigger)

    free_laser = replace(trigger_config, driver="none", output=None)
    with Bench(replace(digitiser_config, driver="plain"), free_laser, None, backend="") as bench:
        assert bench.capture_without_laser(5) is None
        assert bench.capture(5).shape == (5, 220)


def refuse(card):
    raise InstrumentError("The trigger has changed.")


def stay_on_automatic_trigger(card, shots):
    card.board.free_running = True
    card.arm(shots)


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
        ("confirm_trigger", refuse, "while nobody changes"),
        ("trigger_itself", lambda card, shots: card.arm(1), "at least that many"),
        ("trigger_itself", stay_on_automatic_trigger, "false before any trigger"),
        ("recognises", lambda card, identity: True, "static method"),
        ("recognises", staticmethod(lambda identity: False), "must accept"),
        ("recognises", staticmethod(lambda identity: True), "must refuse"),
    ],
)
def test_conformance_catches_each_fault(method, faulty, complaint):
    card = type("Faulty", (Card,), {method: faulty})(Settings().digitiser_config("0"), "")
    card.board.free_running = False
    with pytest.raises(AssertionError, match=complaint):
        check_digitiser(card, card.board.trigger, timeout=0.05)
