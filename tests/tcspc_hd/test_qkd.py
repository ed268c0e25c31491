"""Key rates against closed forms, and from tables of clicks."""

import itertools
import json

import channels
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runs import command
from scipy import stats

import tcspc_hd
from tcspc_hd.analysis import Laser, ThresholdDetector
from tcspc_hd.analysis._channels._entropy import six_state_secrecy
from tcspc_hd.analysis._channels._qkd import depolarising_link, key_rates
from tcspc_hd.errors import InputError

LOSSES = [0, 10, 20, 30, 40, 42]
CEILINGS = {
    "bb84": [8.331e-2, 7.423e-3, 7.300e-4, 7.007e-5, 4.353e-6, 1.754e-6],
    "six-state": [1.044e-1, 9.534e-3, 9.411e-4, 9.118e-5, 6.464e-6, 3.086e-6],
}
INTENSITIES, TRANSMISSIONS = [0, 0.05, 0.5], [0.8, 1]


def h(p):
    return stats.entropy([p, 1 - p], base=2)


def six_state(z, x, y):
    lambdas = np.array([2 - x - y - z, x + y - z, z + y - x, x + z - y]) / 2
    return 1 + h(z) - stats.entropy(lambdas, base=2) if lambdas.min() >= 0 else np.inf


def ceiling(protocol, loss, error=0.05, dark=1e-6, efficiency=1.0, mu=0.5):
    """With the single photons' statistics known exactly."""
    through = 10 ** (-loss / 10)
    right, wrong = (1 - dark) * np.exp(-mu * through * efficiency * np.array([1 - error, error]))
    gain, secrecy = (
        1 - right * wrong,
        1 - h(error) if protocol == "bb84" else six_state(*[error] * 3),
    )
    single = mu * through * (1 - (1 - dark) ** 2 * (1 - efficiency)) * secrecy
    return np.exp(-mu) * (1 - (1 - dark) ** 2 + single) - gain * h((1 - wrong) / gain)


@pytest.mark.parametrize("protocol", CEILINGS)
def test_the_papers_settings_come_close_to_the_ceiling_and_never_pass_it(protocol):
    found = tcspc_hd.qkd(protocol=protocol, loss=LOSSES)
    limits = np.array([ceiling(protocol, loss) for loss in LOSSES])
    assert limits == pytest.approx(CEILINGS[protocol], rel=5e-4)
    assert (found.key_rate <= limits).all()
    assert (found.key_rate[:4] > 0.95 * limits[:4]).all()
    assert found.key_rate[-1] > 0 == found.standard_key_rate[-1]
    assert (
        (found.error_lower <= 0.05) & (found.error_upper >= 0.05) & (found.error_upper < 0.053)
    ).all()
    assert not found.warnings


def test_the_standard_bound_climbs_with_the_dark_counts():
    found, through = tcspc_hd.qkd(loss=LOSSES), 10 ** (-np.array(LOSSES) / 10)
    true_error = (0.05 * through + 1e-6) / (through + 2e-6)
    assert (true_error <= found.standard_error_upper).all()
    assert (found.standard_error_upper < 1.02 * true_error).all()


@pytest.mark.slow
@settings(max_examples=12)
@given(
    st.sampled_from([*CEILINGS]),
    st.integers(0, 50),
    st.floats(0, 0.2),
    st.floats(0, 1e-3),
    st.floats(0.1, 1),
)
def test_no_link_gives_more_than_its_ceiling(protocol, loss, error, dark, efficiency):
    options = {"error_rate": error, "dark_count": dark, "efficiency": efficiency}
    found = tcspc_hd.qkd(protocol=protocol, loss=loss, transmissions=[0.5, 0.75, 1], **options)
    assert found.key_rate[0] <= max(ceiling(protocol, loss, error, dark, efficiency), 0) + 1e-15
    assert ((found.error_lower <= error) & (error <= found.error_upper)).all()


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_the_six_state_entropy_is_the_worst_within_the_bounds(seed):
    rng = np.random.default_rng(seed)
    middle = np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]]) @ rng.uniform(0, 0.1, 3)
    lower, upper = middle * rng.uniform(0, 1, 3), middle + rng.uniform(0, 0.05, 3)
    least = min(itertools.starmap(six_state, itertools.product(*np.linspace(lower, upper, 7).T)))
    assert least - 0.02 < six_state_secrecy(lower, upper) <= least + 1e-12


def test_the_worst_case_need_not_have_every_rate_at_its_highest():
    lower, upper = np.array([0.0, 0.05, 0.05]), np.array([0.1, 0.05, 0.05])
    assert six_state_secrecy(lower, upper) < six_state(*upper) - 0.1


def click_table(path, errors, trials=None, through=(0.2, 0.2, 0.2)):
    """Photon by photon: each is lost, or reaches one detector or the other."""
    numbers = np.arange(16)
    arrivals = np.stack(np.meshgrid(numbers, numbers, indexing="ij"), axis=-1)
    response = channels.threshold(TRANSMISSIONS, 0.6, 1e-5, numbers)
    shares = []
    for (error, share), bit in itertools.product(
        zip(errors.values(), through, strict=False), (0, 1)
    ):
        odds = [*share * np.roll([1 - error, error], bit), 1 - share]
        q = [
            stats.multinomial.pmf(np.dstack([arrivals, n - arrivals.sum(axis=2)]), n, odds)
            for n in numbers
        ]
        sent = channels.laser(INTENSITIES, len(numbers))
        shares.append(
            np.einsum("xn,nkl,kia,ljb->xijab", sent, np.nan_to_num(q), response, response)
        )
    values = np.array(shares)
    if trials:
        values = channels.drawn(np.random.default_rng(0), values, trials, outcome_axes=2)
    columns = {"basis": errors, "bit": (0, 1), "intensity": INTENSITIES}
    columns |= {"transmission1": TRANSMISSIONS, "transmission2": TRANSMISSIONS}
    columns |= {"click1": (0, 1), "click2": (0, 1)}
    path.write_text(channels.long_table(columns, values, "count" if trials else "probability"))
    return path


@pytest.mark.slow
@pytest.mark.parametrize("trials", [None, 10**10])
def test_a_table_of_clicks_gives_each_basis_its_own_error_rate(trials, tmp_path):
    errors = {"Z": 0.01, "X": 0.03, "Y": 0.035}
    table = click_table(tmp_path / "clicks.csv", errors, trials)
    found = tcspc_hd.qkd(table, protocol="six-state", dark_count=1e-5, efficiency="60%")
    assert (found.error_lower <= [*errors.values()]).all()
    assert (found.error_upper >= [*errors.values()]).all()
    assert found.error_upper[0, 1] < 0.05
    assert found.key_rate[0] > 0.01
    assert found.confidence == (0.95 if trials else None)
    assert found.to_dict()["loss_db"] == [None]
    found.save_figure(tmp_path / "key.svg")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("errors", "through", "words"),
    [
        ((0.01, 0.3, 0.01), 0.2, "No qubit"),
        ((0.01, 0.01, 0.99), 0.2, "wrong detector"),
        ((0.01,) * 3, 0.1, "one basis"),
    ],
)
def test_a_link_outside_the_proof_gives_no_key_and_the_reason(errors, through, words, tmp_path):
    table = click_table(
        tmp_path / "clicks.csv", dict(zip("ZXY", errors, strict=True)), through=(0.2, through, 0.2)
    )
    found = tcspc_hd.qkd(table, protocol="six-state", dark_count=1e-5, efficiency=0.6)
    assert found.key_rate[0] == 0
    assert words in found.warnings[-1].message


@pytest.mark.slow
def test_few_trials_at_the_key_setting_do_not_lift_the_rate_above_its_ceiling():
    devices = Laser(INTENSITIES), ThresholdDetector(TRANSMISSIONS, dark_count=1e-6)
    shares = depolarising_link(*devices, np.full(60, 10.0), 0.05, bases=2)
    trials = np.full(shares.shape[:-2], 10**12)
    trials[:, 0, :, -1, -1, -1] = 1000
    counts = channels.drawn(np.random.default_rng(0), shares, trials, outcome_axes=2)
    rates = key_rates(counts, *devices, 0.95, 0, is_measured=False).key_rate
    assert 0 < rates.min() <= rates.max() < ceiling("bb84", 10)


@pytest.mark.slow
def test_a_table_that_cannot_give_a_key_rate_is_refused(tmp_path):
    table = click_table(tmp_path / "clicks.csv", {"Z": 0.01, "X": 0.03})
    for options, words in [
        ({}, "`dark_count`"),
        ({"dark_count": 1e-5, "loss": 3}, "its own loss"),
        ({"dark_count": 1e-5, "protocol": "six-state"}, "lacks basis Y"),
        ({"dark_count": 1e-3, "efficiency": 0.6}, "No channel could have given"),
    ]:
        with pytest.raises(InputError, match=words):
            tcspc_hd.qkd(table, **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"protocol": "e91"}, "bb84, six-state"),
        ({"loss": "-3"}, "0 to 200 dB"),
        ({"loss": "0:1e9"}, "at most 500"),
        ({"loss": "ten"}, "plain number"),
        ({"error_rate": 5}, "5%"),
        ({"intensities": 0.5}, "2 to 5"),
        ({"transmissions": "1,1"}, "repeat"),
    ],
)
def test_a_link_that_makes_no_sense_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        tcspc_hd.qkd(**options)


def test_the_command_prints_the_promised_keys():
    document = json.loads(
        command("qkd", "--protocol", "six-state", "--loss", "0,10 dB", "--json").stdout
    )
    assert document["loss_db"] == [0, 10]
    assert document["key_rate"] == pytest.approx(CEILINGS["six-state"][:2], rel=0.05)
