"""The `plan` command."""

from typing import Annotated, Any

import typer

from tcspc_hd._cli._options import Json
from tcspc_hd._cli._output import print_json

Text = str | None


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def plan(
    context: typer.Context,
    photons: Annotated[Text, _option("N", "Mean photon number of the whole decay (0.9).")] = None,
    lifetime: Annotated[Text, _option("T", "Of the decay (100ns).")] = None,
    coherence_time: Annotated[
        Text, _option("T", "Of light that dephases, such as 50ns (fully coherent).")
    ] = None,
    efficiency: Annotated[Text, _option("E", "Of the homodyne detection, in all (1).")] = None,
    shot_rate: Annotated[
        Text, _option("F", "Shots recorded a second, signal and vacuum together (100kHz).")
    ] = None,
    bin_width: Annotated[Text, _option("T", "Width of a time bin (5ns).")] = None,
    record_length: Annotated[Text, _option("T", "Time recorded for each shot (550ns).")] = None,
    onset: Annotated[Text, _option("T", "When in the record the light starts (50ns).")] = None,
    confidence: Annotated[Text, _option("C", "Of the intervals on q1 and q2 (0.95).")] = None,
    q1_width: Annotated[Text, _option("W", "Target: width of q1 in the brightest bin.")] = None,
    q2_width: Annotated[Text, _option("W", "Target: width of q2 in the brightest bin.")] = None,
    lifetime_error: Annotated[Text, _option("T", "Target: standard error, such as 1ns.")] = None,
    shots: Annotated[Text, _option("N", "Instead of targets: signal shots to take (1M).")] = None,
    vacuum_ratio: Annotated[
        Text, _option("R", "Vacuum shots for each signal shot (the best).")
    ] = None,
    counter_efficiency: Annotated[
        Text, _option("E", "Of the first-photon counter (as --efficiency).")
    ] = None,
    counter_rate: Annotated[
        Text, _option("F", "Laser shots a second for the counters (as --shot-rate).")
    ] = None,
    dead_time: Annotated[Text, _option("T", "Of the first-photon counter (100ns).")] = None,
    as_json: Json = False,
) -> None:
    """Find the shots and time that a measurement needs, and compare it with photon counting."""
    from tcspc_hd._offline import _plan

    given = {name: text for name, text in context.params.items() if isinstance(text, str)}
    forecast = _plan.plan(**given)
    if as_json:
        print_json(forecast.to_dict())
    else:
        print(forecast)
