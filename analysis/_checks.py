"""Tests of the assumptions behind the bounds. Each says, in plain words, what to do about it."""

from collections.abc import Iterator

from tcspc_hd.analysis._bench_checks import check_bench
from tcspc_hd.analysis._caution import Caution
from tcspc_hd.analysis._intensity import Intensity
from tcspc_hd.analysis._light_checks import check_alike, check_light


def check_runs(intensity: Intensity) -> Iterator[Caution]:
    runs = intensity.runs
    apart = [Intensity([run]) for run in runs] if len(runs) > 1 else [intensity]
    for number, (run, light) in enumerate(zip(runs, apart, strict=True), 1):
        for caution in (*check_bench(run), *check_light(run, light)):
            prefix = f"Run {number} of {len(runs)}: " * (len(runs) > 1)
            yield Caution(caution.code, prefix + caution.message)
    if len(runs) > 1:
        yield from check_alike(apart)
