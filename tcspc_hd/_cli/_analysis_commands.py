"""Commands that analyse saved runs."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from tcspc_hd._cli._options import (
    Csv,
    Figure,
    Hdf5,
    Json,
    Overwrite,
    PulseModeOption,
    RunFile,
    RunFiles,
    Slices,
    Title,
    Vacuum,
)
from tcspc_hd._cli._output import Output

if TYPE_CHECKING:
    from tcspc_hd.analysis._bounds._known_scale import Method
    from tcspc_hd.analysis._fitting._request import Use
    from tcspc_hd.analysis._proof._calibration import Scale

Confidence = Annotated[str | None, typer.Option(metavar="C", help="Such as 0.95.")]
Efficiency = Annotated[
    str | None, typer.Option(metavar="E", help="Optical efficiency times mode overlap.")
]
ScaleOption = Annotated[
    str | None, typer.Option(metavar="S", help="Vacuum noise level: auto, pooled or per-bin.")
]
AcCoupling = Annotated[
    str | None, typer.Option(metavar="F", help="Corner of an AC-coupled detector, such as 100kHz.")
]


def analyze(
    runs: RunFiles,
    as_json: Json = False,
    method: Annotated[
        str | None, typer.Option(metavar="M", help="witness, analytical or lp.")
    ] = None,
    confidence: Confidence = None,
    efficiency: Efficiency = None,
    simultaneous: Annotated[
        bool | None,
        typer.Option("--simultaneous/--per-bin", help="Confidence of all intervals, or of each."),
    ] = None,
    scale: ScaleOption = None,
    max_photons: Annotated[int | None, typer.Option(metavar="N", help="Bound q0 up to qN.")] = None,
    ac_coupling: AcCoupling = None,
    slices: Slices = None,
    vacuum: Vacuum = None,
    csv: Csv = None,
    figure: Figure = None,
    title: Title = True,
    hdf5: Hdf5 = None,
    overwrite: Overwrite = False,
) -> None:
    """Bound q0, q1, q2 and the decay. Options default to those that the run was taken with."""
    import tcspc_hd
    from tcspc_hd._cli._summary import summary
    from tcspc_hd._presentation._file_text import ending_text
    from tcspc_hd._runfile import describe

    output = Output(as_json, csv, figure, title, hdf5, overwrite)
    result = tcspc_hd.analyze(
        runs,
        method=cast("Method | None", method),
        confidence=confidence,
        efficiency=efficiency,
        simultaneous=simultaneous,
        scale=cast("Scale | None", scale),
        max_photons=max_photons,
        ac_coupling=ac_coupling,
        slices=slices,
        vacuum=vacuum,
    )

    def lines() -> Iterator[str]:
        yield summary(result)
        for run in runs:
            if (facts := describe(run))["ending"] in (None, "failed"):
                heading = f"Ending of {run}" if len(runs) > 1 else "Ending"
                yield f"{heading}: {ending_text(facts)}"

    output.deliver(result, lines)


def fit(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="RUN.h5... | DECAY.txt", help="Runs to merge, or a photon-counting decay."
        ),
    ],
    as_json: Json = False,
    components: Annotated[
        int | None, typer.Option(metavar="N", help="1 to 3; by default what the data support.")
    ] = None,
    stretched: Annotated[
        bool, typer.Option("--stretched", help="One stretched exponential instead.")
    ] = False,
    use: Annotated[
        str,
        typer.Option(metavar="DATA", help="auto, bins, or the covariance between the time bins."),
    ] = "auto",
    ac_coupling: AcCoupling = None,
    irf: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Reconvolve with this run or text file, or `gaussian`."),
    ] = None,
    period: Annotated[
        str | None, typer.Option(metavar="T", help="Between laser pulses, for the wrap-round.")
    ] = None,
    window: Annotated[
        str | None, typer.Option(metavar="START:END", help="Such as 60ns:400ns, or :400ns.")
    ] = None,
    fix: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Such as lifetime1=4ns. May be repeated."),
    ] = None,
    confidence: Confidence = "0.95",
    phasor_frequency: Annotated[
        str | None, typer.Option(metavar="F", help="By default 1/period, or 1/record length.")
    ] = None,
    channel_width: Annotated[
        str | None, typer.Option(metavar="T", help="Of a text file that does not give it.")
    ] = None,
    curve: Annotated[
        int | None, typer.Option(metavar="K", help="Of a text file with several, counting from 1.")
    ] = None,
    irf_curve: Annotated[
        int | None,
        typer.Option(metavar="K", help="The response's curve, in --irf or in the decay's file."),
    ] = None,
    scale: ScaleOption = None,
    slices: Slices = None,
    vacuum: Vacuum = None,
    csv: Csv = None,
    figure: Figure = None,
    title: Title = True,
    hdf5: Hdf5 = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit lifetimes: to the tail, or with --irf by reconvolution."""
    import tcspc_hd
    from tcspc_hd._cli._summary import title_lines, warning_lines
    from tcspc_hd._presentation._fit_text import fit_lines

    output = Output(
        as_json, csv, figure, title, hdf5, overwrite, [*files, Path(irf) if irf else None]
    )
    found = tcspc_hd.fit(
        files,
        components=components,
        stretched=stretched,
        use=cast("Use", use),
        ac_coupling=ac_coupling,
        irf=irf,
        period=period,
        window=window,
        fix=" ".join(fix or ()),
        confidence=confidence or "",
        phasor_frequency=phasor_frequency,
        channel_width=channel_width,
        curve=curve,
        irf_curve=irf_curve,
        scale=cast("Scale | None", scale),
        slices=slices,
        vacuum=vacuum,
    )
    heading = title_lines(found.sample, found.simulated)
    output.deliver(found, lambda: [*heading, *fit_lines(found), *warning_lines(found.warnings)])


def g2(
    runs: RunFiles,
    as_json: Json = False,
    window: Annotated[
        str | None, typer.Option(metavar="START:END", help="By default the brightest stretch.")
    ] = None,
    slices: Slices = None,
    vacuum: Vacuum = None,
    csv: Csv = None,
    figure: Figure = None,
    title: Title = True,
    hdf5: Hdf5 = None,
    overwrite: Overwrite = False,
) -> None:
    """Estimate g2(0) against time and over a window."""
    import tcspc_hd
    from tcspc_hd._cli._summary import g2_summary

    output = Output(as_json, csv, figure, title, hdf5, overwrite)
    found = tcspc_hd.g2(runs, window=window, slices=slices, vacuum=vacuum)
    output.deliver(found, lambda: g2_summary(found))


def modes(
    runs: RunFiles,
    as_json: Json = False,
    confidence: Confidence = None,
    efficiency: Efficiency = None,
    slices: Slices = None,
    vacuum: Vacuum = None,
    pulse_mode: PulseModeOption = None,
    csv: Csv = None,
    figure: Figure = None,
    title: Title = True,
    hdf5: Hdf5 = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the light's temporal modes and line shape, and bound the whole pulse's photons."""
    import tcspc_hd
    from tcspc_hd._cli._summary import modes_summary

    output = Output(as_json, csv, figure, title, hdf5, overwrite)
    found = tcspc_hd.modes(
        runs,
        confidence=confidence,
        efficiency=efficiency,
        slices=slices,
        vacuum=vacuum,
        pulse_mode=pulse_mode,
    )
    output.deliver(found, lambda: modes_summary(found))


def drift(
    run: RunFile,
    as_json: Json = False,
    csv: Csv = None,
    figure: Figure = None,
    title: Title = True,
    hdf5: Hdf5 = None,
    overwrite: Overwrite = False,
) -> None:
    """Show how the light and the vacuum changed during a run, slice by slice."""
    import tcspc_hd
    from tcspc_hd._cli._summary import drift_summary

    output = Output(as_json, csv, figure, title, hdf5, overwrite)
    found = tcspc_hd.drift(run)
    output.deliver(found, lambda: drift_summary(found))
