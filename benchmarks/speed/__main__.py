"""Every speed figure beside its peer: `python benchmarks/speed [PART ...]`, on an idle machine.

It needs the `benchmarks` extra, and 3 GB free in the folder for temporary files.
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "support"))

from bounds import bounds
from covariance import covariance_rate, covariance_size
from files import growth, importing
from kernel import kernel
from link import link
from long_run import long_file
from whole_runs import commands, live

PARTS = {
    p.__name__: p
    for p in (
        kernel,
        link,
        covariance_rate,
        covariance_size,
        importing,
        bounds,
        commands,
        live,
        growth,
        long_file,
    )
}

for name in sys.argv[1:] or PARTS:
    print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        PARTS[name](Path(scratch))
