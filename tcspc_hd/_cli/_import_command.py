"""The `import` command."""

from pathlib import Path
from typing import Annotated

import typer

from tcspc_hd._cli._options import NewRunFile, NoCovariance, Overwrite, PulseModeOption
from tcspc_hd._cli._output import progress_bar


def import_(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Signal: files, folders or wildcards.")
    ],
    output: NewRunFile,
    vacuum: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="With the signal blocked: a file, folder or quoted wildcard. May be repeated.",
        ),
    ] = None,
    vacuum_variance: Annotated[
        str | None,
        typer.Option(metavar="V", help="Instead: the exact variance of one sample of vacuum."),
    ] = None,
    sample_interval: Annotated[
        str | None,
        typer.Option(metavar="T", help="Between samples (1ns), if the file does not say."),
    ] = None,
    bin_width: Annotated[
        str | None, typer.Option(metavar="T", help="A whole number of samples; one by default.")
    ] = None,
    column: Annotated[
        int | None, typer.Option(metavar="K", help="Take only this column, counting from 1.")
    ] = None,
    channel: Annotated[
        str | None,
        typer.Option(metavar="C", help="A channel's number or name, or the name of an array."),
    ] = None,
    vacuum_channel: Annotated[
        str | None, typer.Option(metavar="C", help="The vacuum's array, if its name differs.")
    ] = None,
    transpose: Annotated[
        bool, typer.Option("--transpose", help="Each column of an array is a shot.")
    ] = False,
    raw_type: Annotated[
        str | None,
        typer.Option(metavar="TYPE", help="The files are bare samples, such as int16 or uint8."),
    ] = None,
    record_length: Annotated[
        str | None, typer.Option(metavar="N", help="One channel's samples in each raw record.")
    ] = None,
    raw_channels: Annotated[
        str | None, typer.Option(metavar="N", help="How many channels a raw file holds.")
    ] = None,
    raw_interleave: Annotated[
        str | None,
        typer.Option(metavar="BY", help="Channels take turns by samples (default) or records."),
    ] = None,
    raw_header: Annotated[
        str | None, typer.Option(metavar="N", help="Bytes to pass over at the start of a raw file.")
    ] = None,
    period: Annotated[
        str | None, typer.Option(metavar="T", help="Cut long records into shots at this period.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="T", help="Where a shot begins, after the trigger.")
    ] = None,
    length: Annotated[
        str | None, typer.Option(metavar="T", help="How much of each shot to keep.")
    ] = None,
    no_covariance: NoCovariance = False,
    pulse_mode: PulseModeOption = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a run file from saved records: scope files, NumPy, MATLAB, HDF5 or text."""
    from tcspc_hd._importing._convert import import_records
    from tcspc_hd._presentation._text import bins_text
    from tcspc_hd._runfile import describe

    with progress_bar("Importing") as advance:
        import_records(
            files,
            output,
            vacuum=vacuum or (),
            vacuum_variance=vacuum_variance,
            sample_interval=sample_interval,
            bin_width=bin_width,
            column=column,
            channel=channel,
            vacuum_channel=vacuum_channel,
            transpose=transpose,
            raw_type=raw_type,
            record_length=record_length,
            raw_channels=raw_channels,
            raw_interleave=raw_interleave,
            raw_header=raw_header,
            period=period,
            start=start,
            length=length,
            covariance=not no_covariance,
            pulse_mode=pulse_mode,
            overwrite=overwrite,
            on_progress=advance,
        )
    run = describe(output)
    print(
        f"Saved {output}: {run['shots']['signal']:,} signal and {run['shots']['vacuum']:,} vacuum "
        f"shots in {bins_text(run['bins'], run['bin_width_s'])}."
    )
