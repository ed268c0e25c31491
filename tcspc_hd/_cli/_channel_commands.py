"""Commands for the rest of the paper: any photonic channel, and key rates."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, cast

import typer

from tcspc_hd._cli._options import Csv, Figure, Hdf5, Json, Overwrite, Title
from tcspc_hd._cli._output import Output
from tcspc_hd._saving._safe_files import make_folder

if TYPE_CHECKING:
    from tcspc_hd.analysis._channels._bounds import ChannelMethod

Confidence = Annotated[str, typer.Option(metavar="C", help="Of all bounds from counts together.")]


def channel(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="TABLE.csv | RUN.h5...", help="Settings and counts, or runs."),
    ],
    as_json: Json = False,
    bound: Annotated[
        list[str] | None,
        typer.Option(metavar="M|N", help='Such as "1|1", "1,1|1,1" or "0|1+1|1". May be repeated.'),
    ] = None,
    intensities: Annotated[
        str | None,
        typer.Option(metavar="X,X,...", help="Mean photon number sent in, for each run."),
    ] = None,
    efficiency: Annotated[
        str | None, typer.Option(metavar="E", help="One value, or one for each detector.")
    ] = None,
    dark_count: Annotated[
        str | None,
        typer.Option(metavar="P", help="Rate times gate width; likewise."),
    ] = None,
    confidence: Confidence = "0.95",
    method: Annotated[str, typer.Option(metavar="M", help="analytical, lp or best.")] = "best",
    csv: Csv = None,
    figure: Figure = None,
    title: Title = True,
    hdf5: Hdf5 = None,
    overwrite: Overwrite = False,
) -> None:
    """Bound q(m|n) of any channel: the probability that m photons come out when n go in."""
    import tcspc_hd
    from tcspc_hd._cli._channel_summary import channel_summary

    output = Output(as_json, csv, figure, title, hdf5, overwrite, files)
    found = tcspc_hd.channel(
        files,
        bound or None,
        intensities=intensities,
        efficiency=efficiency,
        dark_count=dark_count,
        confidence=confidence,
        method=cast("ChannelMethod", method),
    )
    output.deliver(found, lambda: channel_summary(found))


def qkd(
    table: Annotated[
        Path | None,
        typer.Argument(metavar="[TABLE.csv]", help="Click statistics. Without, a simulated link."),
    ] = None,
    as_json: Json = False,
    protocol: Annotated[str, typer.Option(metavar="P", help="bb84 or six-state.")] = "bb84",
    loss: Annotated[
        str | None, typer.Option(metavar="DB,...", help="Such as 0,10,20; by default 0:45:1.")
    ] = None,
    error_rate: Annotated[
        str | None, typer.Option(metavar="E", help="Of the simulated link; by default 5%.")
    ] = None,
    intensities: Annotated[
        str | None, typer.Option(metavar="X,X,...", help="By default 0.001,0.01,0.5.")
    ] = None,
    transmissions: Annotated[
        str | None, typer.Option(metavar="T,T,...", help="By default 0.94,0.96,0.98,1.")
    ] = None,
    efficiency: Annotated[str, typer.Option(metavar="E", help="Of both detectors.")] = "1",
    dark_count: Annotated[
        str | None, typer.Option(metavar="P", help="Rate times gate width. Simulated: 1e-6.")
    ] = None,
    confidence: Confidence = "0.95",
    csv: Csv = None,
    figure: Figure = None,
    title: Title = True,
    hdf5: Hdf5 = None,
    overwrite: Overwrite = False,
) -> None:
    """The asymptotic key rate with calibrated detectors, beside the standard decoy-state one."""
    import tcspc_hd
    from tcspc_hd._cli._channel_summary import key_summary

    output = Output(as_json, csv, figure, title, hdf5, overwrite, [table])
    found = tcspc_hd.qkd(
        table,
        protocol=cast('Literal["bb84", "six-state"]', protocol),
        loss=loss,
        error_rate=error_rate,
        intensities=intensities,
        transmissions=transmissions,
        efficiency=efficiency,
        dark_count=dark_count,
        confidence=confidence,
    )
    output.deliver(found, lambda: key_summary(found))


def paper(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to save.")
    ] = Path("tcspc-hd-paper"),
    file_format: Annotated[
        str, typer.Option("--format", metavar="F", help="png, svg or pdf.")
    ] = "png",
    overwrite: Overwrite = False,
) -> None:
    """Remake the three result figures of Lavie et al."""
    from tcspc_hd._channels._paper import save_paper_figures

    make_folder(output)
    for path in save_paper_figures(output, file_format, overwrite=overwrite):
        print(f"Saved {path}")
