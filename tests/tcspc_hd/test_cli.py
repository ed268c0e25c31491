import json
import os
import select
import signal
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread
from runs import COMMAND, command, miss_rate, small

from tcspc_hd import Settings, acquire, analyze
from tcspc_hd._acquisition._terminal_prompt import ask_on_terminal
from tcspc_hd._runfile import describe


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("cli") / "run.h5"
    return path, acquire(path, small(sample={"name": "$\\frac{ \x1b[2J [bold]µ 試料"}))


@pytest.mark.slow
def test_demo_meets_its_targets_and_keeps_earlier_files(tmp_path):
    (tmp_path / "demo.png").write_text("precious")
    shown = command("demo", "-o", tmp_path).stdout
    for words in ("SIMULATED", "Lifetime", "Whole pulse, from", "1 temporal mode stands out"):
        assert words in shown
    assert imread(tmp_path / "demo-2-modes.png").std() > 0.05
    assert (tmp_path / "demo.png").read_text() == "precious"
    result = analyze(tmp_path / "demo-2.h5")
    assert (result.shots, len(result.time), result.warnings) == (10**6, 110, ())
    assert result.truth[10, 1:3] == pytest.approx([0.04200855, 0.00092195], rel=1e-4)
    assert miss_rate(result) <= 0.05
    decay = result.decay
    assert 0.8 * decay.estimate[10] < decay.lower[10] < decay.upper[10] < 1.2 * decay.estimate[10]
    pixels = imread(tmp_path / "demo-2.png")[..., :3]
    assert (np.ptp(pixels, axis=2) > 0.1).mean() > 0.03  # the coloured bands


def test_init_then_acquire(tmp_path):
    command("init", "bench.toml", cwd=tmp_path)
    assert Settings.load(tmp_path / "bench.toml") == Settings()
    assert "already exists" in command("init", "bench.toml", cwd=tmp_path, status=1).stderr
    done = command("acquire", "bench.toml", "-o", "run.h5", "--shots", "5k", cwd=tmp_path)
    assert "5,000 signal and 5,000 vacuum shots" in done.stdout
    assert "a second" in done.stderr
    assert "q1 [" in done.stderr


def test_analyze_gives_the_live_numbers_in_every_form(run, tmp_path):
    path, live = run
    table, figure = tmp_path / "a.csv", tmp_path / "a.svg"
    document = strict_json(
        command("analyze", path, "--json", "--csv", table, "--figure", figure).stdout
    )
    assert document == live.to_dict()
    assert document["time_s"] == live.time.tolist()
    columns = np.genfromtxt(table, delimiter=",", names=True)
    for name in ("q0", "q1", "q2", "decay"):
        for part in ("estimate", "lower", "upper"):
            expected = getattr(getattr(live, name), part).tolist()
            assert document[name][part] == columns[f"{name}_{part}"].tolist() == expected
    assert "band (approximate)" in figure.read_text(encoding="utf-8")
    text = command("analyze", path).stdout
    assert f"{live.q1.estimate[4]:.5f}" in text
    assert "\x1b" not in text


def test_analyze_takes_other_options(run):
    path, live = run
    options = ["--method", "analytical", "--confidence", "99%", "--efficiency", "0.9"]
    document = strict_json(command("analyze", path, "--json", *options, "--max-photons", 3).stdout)
    expected = analyze(path, method="analytical", confidence=0.99, efficiency=0.9, max_photons=3)
    assert document == expected.to_dict()
    assert document["q3"]["upper"][4] < 0.2
    assert expected.mean_photons == pytest.approx(live.mean_photons / 0.9)


@pytest.mark.slow
def test_a_run_without_a_calibration_is_still_strict_json(path):
    acquire(path, small(vacuum={"ratio": 0.01}), shots=1)
    document = strict_json(command("analyze", path, "--json").stdout)
    assert document["q1"] == {"estimate": [None] * 12, "lower": [0] * 12, "upper": [1] * 12}
    assert "no-data" in command("analyze", path, "--figure", path.with_suffix(".pdf")).stdout


def test_info_and_validate(run):
    path, _ = run
    assert "20,000 signal" in command("info", path).stdout
    assert strict_json(command("info", path, "--json").stdout)["settings"]["vacuum"]["ratio"] == 1
    assert "sound" in command("validate", path).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("analyze absent.h5 --json", "absent.h5"),
        ("validate notes.txt", "notes.txt"),
        ("analyze RUN --confidence 95", "0.95"),
        ("analyze RUN --slices 3", "10:200"),
        ("analyze RUN --slices 9:3", "no range"),
        ("analyze RUN --method best", "witness"),
        ("analyze RUN --csv notes.txt", "already exists"),
        ("analyze RUN --csv RUN --overwrite", "measured data"),
        ("analyze RUN --figure a.doc", ".png"),
        ("acquire -o RUN", "already exists"),
        ("acquire -o new.h5 --duration 5V", "duration"),
        ("acquire notes.txt -o new.h5", "notes.txt"),
        ("demo -o notes.txt", "Cannot make the folder"),
    ],
)
def test_bad_input_gets_a_message_and_changes_nothing(run, tmp_path, arguments, message):
    (tmp_path / "notes.txt").write_text("precious")
    words = [run[0] if word == "RUN" else word for word in arguments.split()]
    done = command(*words, cwd=tmp_path, status=1)
    assert message in done.stderr
    assert done.stdout == ""
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot signal one child alone")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 0), ("SIGTERM", 143)])
def test_a_signal_finishes_the_file_and_leaves_the_bench_safe(path, served, name, status):
    bench, settings = served
    (toml := path.with_suffix(".toml")).write_text(settings.to_toml(), encoding="utf-8")
    with subprocess.Popen(
        [*COMMAND, "acquire", toml, "-o", path],
        stderr=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        first_update = process.stderr.readline()
        process.send_signal(getattr(signal, name))
        _, errors = process.communicate(timeout=120)
    assert "shots" in first_update
    assert (process.returncode, "Traceback" in errors) == (status, False)
    assert (bench.laser_firing, bench.shutter_open) == (False, False)
    assert describe(path)["ending"] == "stopped"
    assert analyze(path).shots > 0


def test_a_prompt_without_a_terminal_is_an_error_before_any_shot(path, served):
    bench, settings = served
    manual = settings.replace(vacuum={"source": "manual"})
    (toml := path.with_suffix(".toml")).write_text(manual.to_toml(), encoding="utf-8")
    assert "no terminal" in command("acquire", toml, "-o", path, status=1).stderr
    assert bench.laser_pulses == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_an_early_enter_does_not_answer_a_prompt(monkeypatch):
    keyboard, terminal = os.openpty()
    with os.fdopen(keyboard, "wb", buffering=0) as keys, os.fdopen(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        keys.write(b"\n\n")
        select.select([stdin], [], [], 60)
        waiting = []
        monkeypatch.setattr(
            "builtins.input", lambda _: waiting.extend(select.select([stdin], [], [], 0)[0])
        )
        ask_on_terminal("Block the signal beam.")
    assert waiting == []


@pytest.mark.slow
def test_the_served_bench_is_reached_by_address(path):
    with subprocess.Popen([*COMMAND, "simulate"], stdout=subprocess.PIPE, text=True) as server:
        try:
            addresses = dict(server.stdout.readline().split() for _ in range(2))
            assert all("127.0.0.1" in address for address in addresses.values())
            sections = {role: {"address": address} for role, address in addresses.items()}
            result = acquire(path, small(visa={"backend": "pyvisa-py"}, **sections), shots=1000)
        finally:
            server.kill()
    assert (result.shots, result.simulated, result.truth) == (1000, True, None)


def test_help_loads_no_numerics():
    script = "import sys, tcspc_hd._cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
