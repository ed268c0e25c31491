"""`channel`, from tables as people save them and from runs."""

import channels
import numpy as np
import pytest
from runs import codes, command, small

import tcspc_hd
from tcspc_hd.errors import InputError

Q = channels.loss_with_noise(0.4, 0.02)
INTENSITIES, TRANSMISSIONS = [0, 0.05, 0.3], [0.5, 0.75, 1]
SHARES = np.einsum(
    "xn,nm,mko->xko", channels.laser(INTENSITIES), Q, channels.threshold(TRANSMISSIONS, 0.8, 1e-4)
)
COUNTS = channels.drawn(np.random.default_rng(0), SHARES, 10**8)
COLUMNS = {"intensity": INTENSITIES, "transmission": TRANSMISSIONS, "click": (0, 1)}
TABLE = channels.long_table(COLUMNS, COUNTS, "count")
DETECTOR = {"efficiency": 0.8, "dark_count": 1e-4}


@pytest.fixture
def bound(tmp_path):
    def bound(text, quantities=("1|1",), encoding="utf-8", **options):
        (tmp_path / "table.csv").write_text(text, encoding=encoding)
        return tcspc_hd.channel(tmp_path / "table.csv", quantities, **options)

    return bound


def test_every_form_of_a_table_gives_the_same_bounds(bound):
    plain = bound(TABLE, None, **DETECTOR)
    truth = Q[:3, :3].ravel()
    assert plain.labels[3:5] == ("q(0|1)", "q(1|1)")
    assert ((plain.lower <= truth) & (truth <= plain.upper)).all()
    assert plain.upper[4] - plain.lower[4] < 0.06
    heading, *rows = TABLE.splitlines()
    european = (
        "\r\n".join(["My fibre", heading.title(), *rows[::-1]]).replace(",", ";").replace(".", ",")
    )
    wide = "intensity,transmission,clicks,trials\n" + "".join(
        f"{x},{t},{COUNTS[i, j, 1]},1e8\n"
        for i, x in enumerate(INTENSITIES)
        for j, t in enumerate(TRANSMISSIONS)
    )
    for found in (bound(european, encoding="utf-16", **DETECTOR), bound(wide, **DETECTOR)):
        assert (found.lower[0], found.upper[0]) == (plain.lower[4], plain.upper[4])


@pytest.mark.parametrize("form", ["{:.4f}", "{:.3e}", "{!r}"])
def test_probabilities_are_exact_only_to_their_last_digit(form, bound):
    rounded = np.array([form.format(value) for value in SHARES.ravel().tolist()])
    found = bound(channels.long_table(COLUMNS, rounded, "probability"), ["1|1", "2|1"], **DETECTOR)
    assert found.confidence is None
    assert ((found.lower <= Q[1, 1:3]) & (Q[1, 1:3] <= found.upper)).all()
    assert (found.upper - found.lower).max() < (0.005 if "r" in form else 0.2)


def test_a_table_of_a_homodyne_detector_and_one_of_two_modes(bound):
    edges = np.append(np.linspace(0, 5, 11), np.inf)
    counts = channels.drawn(
        np.random.default_rng(1), channels.laser([0, 0.1]) @ Q @ channels.homodyne(edges, 1), 10**9
    )
    found = bound(
        channels.long_table({"intensity": [0, 0.1], "x_from": edges[:-1]}, counts, "count")
    )
    assert 0.3 < found.lower[0] <= Q[1, 1] <= found.upper[0] < 0.45
    both = {f"{name}{mode}": values for name, values in COLUMNS.items() for mode in (1, 2)}
    shares = channels.beam_splitter(INTENSITIES, TRANSMISSIONS, 1, overlap=1)
    found = bound(channels.long_table(both, shares, "probability"), None)
    assert found.upper[found.labels.index("q(1,1|1,1)")] < 0.05
    assert found.lower[found.labels.index("q(2,0|1,1)")] > 0.45


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TABLE + TABLE.splitlines()[3], "lines 4 and 20 repeat"),
        (TABLE.rsplit("\n", 2)[0], "line 18 lack some of their 2 outcomes"),
        (TABLE.replace("transmission", "attenuation"), "'attenuation' is unknown"),
        (TABLE.replace("intensity", "intensity2"), "from 1"),
        (TABLE.replace("transmission", "x_from"), "transmission"),
        (TABLE.split("\n", 1)[1], "no row of headings"),
        (TABLE.replace("0.3,1,1,", "0.3,1,2,"), "line 19: `click` must be 0 or 1"),
        (TABLE.replace("0.3,1,1,", "0.3,1,1,0."), "line 19: a count must be a whole number"),
        (TABLE.replace("count", "probability"), "add up to"),
        (TABLE.replace("\n0.3,", "\n0.01,"), "No channel could have given"),
        ("intensity,transmission,clicks,trials\n0.1,1,5,4\n0.2,1,1,4", "line 2 has more clicks"),
    ],
    ids=range(11),
)
def test_a_table_that_is_wrong_is_refused_with_the_cause(text, words, bound):
    with pytest.raises(InputError, match=words):
        bound(text, **DETECTOR)


def test_the_command_saves_a_table_and_a_figure(tmp_path):
    (tmp_path / "table.csv").write_text(TABLE)
    options = "--efficiency 80% --dark-count 1e-4 --bound=-1|1+2*0|1 --csv out.csv --figure out.png"
    printed = command("channel", "table.csv", *options.split(), cwd=tmp_path).stdout
    label, lower, upper = (tmp_path / "out.csv").read_text().splitlines()[1].split(",")
    assert label == "'- q(1|1) + 2 q(0|1)"  # text, and no formula
    assert float(lower) <= 2 * Q[1, 0] - Q[1, 1] <= float(upper)
    shown = printed.splitlines()[1].split()
    assert 0 <= float(lower) - float(shown[-3]) < 1e-4 > float(shown[-1]) - float(upper) >= 0
    assert (tmp_path / "out.png").stat().st_size > 10_000


@pytest.mark.slow
def test_runs_at_several_intensities_give_the_channel_against_time(tmp_path):
    intensities, paths = [0, 0.3], [tmp_path / "dark.h5", tmp_path / "lit.h5"]
    for seed, (photons, path) in enumerate(zip(intensities, paths, strict=True)):
        light = {"photons": photons, "lifetimes": ["3 ns"]}
        run = tcspc_hd.acquire(
            path, small(simulation={"seed": seed, "light": light}), shots=100_000
        )
    through = run.truth @ np.arange(13) / 0.3  # the share of a photon that comes out in each bin
    found = tcspc_hd.channel(paths, ["1|1", "0|0"], intensities="0, 0.3")
    truth = np.column_stack([through, np.ones(12)])
    assert ((found.lower <= truth) & (truth <= found.upper)).all()
    assert found.lower[4, 0] > 0.4
    assert (found.simulated, codes(found)) == (True, set())
    found.save_figure(tmp_path / "time.svg")
    assert "no-such-channel" in codes(tcspc_hd.channel(paths, ["1|1"], intensities=[0.3, 0]))
    for runs, options, words in [
        (paths, {}, "number 2, the intensities 0"),
        (paths, {"intensities": [1, 1]}, "repeat"),
        (paths[:1] * 2, {"intensities": [0, 1]}, "given twice"),
    ]:
        with pytest.raises(InputError, match=words):
            tcspc_hd.channel(runs, **options)


@pytest.mark.slow
def test_one_command_remakes_the_papers_figures(tmp_path):
    command("paper", "-o", tmp_path / "figures", "--format", "svg")
    texts = {
        path.stem: path.read_text(encoding="utf-8") for path in (tmp_path / "figures").iterdir()
    }
    assert set(texts) == {"key-rate", "error-rate", "tcspc"}
    assert "Six-state" in texts["key-rate"]


def test_a_long_number_does_not_make_a_short_one_precise(bound):
    clicks = np.array([float(f"{share:.3g}") for share in SHARES[..., 1].ravel()])
    shares = np.round(np.column_stack([1 - clicks, clicks]), 12)
    found = bound(channels.long_table(COLUMNS, shares, "probability"), **DETECTOR)
    assert found.lower[0] <= Q[1, 1] <= found.upper[0]
