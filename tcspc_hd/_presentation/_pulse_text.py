"""The whole pulse, in words."""

import math
from collections.abc import Mapping

from tcspc_hd._presentation._text import bounds_text, printable
from tcspc_hd._results._pulse import Pulse
from tcspc_hd.analysis._pulse._claims import VOIDING_WARNINGS

_NAMES = {
    "non_classical": "non-classical",
    "non_gaussian": "quantum non-Gaussian",
    "wigner_negative": "negative Wigner function",
}
# The light that cannot pass the test of each claim.
_RULED_OUT = {
    "non_classical": "classical light",
    "non_gaussian": "a mixture of Gaussian states",
    "wigner_negative": "light whose Wigner function is nowhere negative",
}


def pulse_lines(pulse: Pulse) -> list[str]:
    """Its mode, bounds and claims, but not its warnings."""
    heading = f"Whole pulse, from {pulse.shots:,} shots"
    if pulse.efficiency != 1:
        heading += f" at efficiency {pulse.efficiency:.4g}"
    lines = [f"{heading}. Its mode was {printable(pulse.mode_source)}:"]
    for m, q in enumerate(pulse.q):
        truth = "" if pulse.truth is None else f"   emitted {pulse.truth[m]:.5f}"
        bounds = bounds_text(float(q.lower), float(q.upper))
        lines.append(f"  q{m:<2} {q.estimate: .5f}   {bounds}{truth}")
    return [*lines, *claim_lines(pulse)]


def claim_lines(pulse: Pulse) -> list[str]:
    lines = [f"What this shows of the light, at {100 * pulse.confidence:.10g} % confidence:"]
    lines += [f"  {name:<26}{_verdict(pulse, claim)}" for claim, name in _NAMES.items()]
    if not pulse._passed:
        return lines
    strongest, evidence = pulse._passed
    lower, limit = math.floor(evidence.lower * 1e5) / 1e5, math.ceil(evidence.limit * 1e5) / 1e5
    lines.append(
        f"  {_combination_text(evidence.combination)} is at least {lower:g}, but at most "
        f"{limit:g} for {_RULED_OUT[strongest]}."
    )
    codes = dict.fromkeys(warning.code for warning in pulse.warnings)
    if voiding := ", ".join(code for code in codes if code in VOIDING_WARNINGS):
        return [*lines, f"  No claim is made, since a fault ({voiding}) can fake that."]
    if pulse.efficiency != 1:
        lines.append("  That is the light before the loss, and holds if the efficiency is right.")
    if codes:
        lines.append(f"  Read the warnings ({', '.join(codes)}) before you rely on it.")
    return lines


def claims_text(pulse: Pulse) -> str:
    """Such as "non-classical SHOWN; quantum non-Gaussian not shown; ..."."""
    return "; ".join(f"{name} {_verdict(pulse, claim)}" for claim, name in _NAMES.items())


def _verdict(pulse: Pulse, claim: str) -> str:
    return "SHOWN" if getattr(pulse, claim) else "not shown"


def _combination_text(combination: Mapping[int, float]) -> str:
    terms = []
    for m, weight in combination.items():
        factor = "" if abs(weight) == 1 else f"{abs(weight):g} "
        terms.append(f"{'-' if weight < 0 else '+'} {factor}q{m}")
    return " ".join(terms).removeprefix("+ ")
