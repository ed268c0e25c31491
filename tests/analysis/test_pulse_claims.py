"""The claims about a pulse, against states whose photon numbers are known."""

import numpy as np
import pytest
from light import CodeBench, Coherent, Fock, Squeezed, Thermal
from scipy import optimize, stats

from tcspc_hd.analysis._pipeline import AnalysisOptions
from tcspc_hd.analysis._pulse import _claims
from tcspc_hd.analysis._pulse._analysis import analyze_pulse
from tcspc_hd.analysis._pulse._claims import criteria


def value(test, q):
    return sum(weight * q[m] for m, weight in test.combination.items())


def strongest(light, efficiency=1.0, stated=1.0, shots=100_000):
    bench = CodeBench([light], np.random.default_rng(1), efficiency=efficiency)
    ledger = bench.ledger(planned=shots).add(bench.slice(shots))
    found = analyze_pulse([ledger], AnalysisOptions(), [stated], ())
    return found.claim and found.claim[0]


def test_coherent_light_reaches_each_classical_limit_and_never_exceeds_it():
    q = stats.poisson.pmf(np.arange(4)[:, None], np.linspace(0, 30, 60_001))
    tests = [test for test in criteria() if "non_classical" in test.limits]
    assert len(tests) == 7
    for test in tests:
        assert -1e-12 <= test.limits["non_classical"] - value(test, q).max() < 1e-6


def test_gaussian_light_reaches_each_limit_and_never_exceeds_it():
    def q(squeezing, amplitude, angle):
        """Of any pure Gaussian state, in closed form."""
        turned = np.tanh(squeezing) * np.exp(2j * angle)
        q0 = np.exp(-(amplitude**2) * (1 + turned.real)) / np.cosh(squeezing)
        return q0, q0 * amplitude**2 * abs(1 + turned) ** 2

    assert q(0.4, 0.7, 0) == pytest.approx(Squeezed(0.4, 0.7).q([0, 1]))
    states = np.random.default_rng(0).uniform(0, [[2], [3], [np.pi]], (3, 100_000))
    for test in (test for test in criteria() if "non_gaussian" in test.limits):
        best = optimize.minimize(
            lambda state, test=test: -value(test, q(*state)),
            states[:, value(test, q(*states)).argmax()],
        )
        assert 0 <= test.limits["non_gaussian"] + best.fun < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("light", "claim"),
    [
        (Coherent(1.0), None),
        (Thermal(0.9), None),
        (Squeezed(0.8), "non_classical"),
        (Squeezed(np.log(3) / 2, (2 / 3) ** 0.5), "non_classical"),
        (Fock(1, 0.5), "non_gaussian"),
        (Fock(1, 0.6), "wigner_negative"),
        (Fock(3, 0.7), "wigner_negative"),
    ],
)
def test_light_earns_its_claim_and_no_more(light, claim):
    assert strongest(light) == claim


@pytest.mark.slow
def test_claims_are_of_the_light_before_the_stated_loss():
    assert strongest(Fock(1, 0.7), efficiency=0.7) == "non_gaussian"
    assert strongest(Fock(1, 0.7), efficiency=0.7, stated=0.7) == "wigner_negative"
    assert strongest(Coherent(1.0), efficiency=0.7, stated=0.7) is None


def test_the_tests_together_spend_no_more_than_the_risk(monkeypatch):
    spent = []

    def unbounded(runs, targets, method, risk, fine_tiles):
        spent.append(risk / 2)  # of the one side that is used
        return np.full((1, 2), np.inf)

    monkeypatch.setattr(_claims, "signed_upper_bounds", unbounded)
    monkeypatch.setattr(_claims, "_PROMISING_SIGMAS", -np.inf)
    assert strongest(Fock(1)) is None
    assert sum(spent) == pytest.approx(0.05)
