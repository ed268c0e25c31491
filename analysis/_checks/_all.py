"""Every check, of one run or of several that are merged."""

from collections.abc import Iterator

from tcspc_hd.analysis._checks._bench import check_bench
from tcspc_hd.analysis._checks._light import check_alike, check_light
from tcspc_hd.analysis._estimates._mean_photons import MeanPhotons
from tcspc_hd.analysis._warning import Caution


def check_runs(mean_photons: MeanPhotons) -> Iterator[Caution]:
    runs = mean_photons.runs
    apart = [MeanPhotons([run]) for run in runs] if len(runs) > 1 else [mean_photons]
    for number, (run, light) in enumerate(zip(runs, apart, strict=True), 1):
        for caution in (*check_bench(run), *check_light(run, light)):
            prefix = f"Run {number} of {len(runs)}: " if len(runs) > 1 else ""
            yield Caution(caution.code, prefix + caution.message)
    if len(runs) > 1:
        yield from check_alike(apart)
