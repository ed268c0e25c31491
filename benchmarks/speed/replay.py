"""The simulated bench with its physics taken out: it sends records that were prepared before.

`python replay.py BENCH.toml` prints the digitiser's and the trigger's addresses, and serves them.
"""

import sys

from tcspc_hd import Settings
from tcspc_hd._acquisition._connection import simulated_bench
from tcspc_hd.drivers.simulator._digitisers._capture import Capture
from tcspc_hd.drivers.simulator._digitisers._keysight_base import KeysightTwin
from tcspc_hd.drivers.simulator._physics._homodyne import ShotSeries

settings = Settings.load(sys.argv[1])
MOST, SHIFTS = settings.acquisition.batch_shots, 97
TAGS = ",".join(f"{shot / settings.trigger.repetition_rate:.11E}" for shot in range(MOST))
prepared, sent = {}, 0


def records(capture):
    global sent
    conditions = capture._stretches[0].conditions
    if (key := (conditions, capture.converter.samples)) not in prepared:
        shots = ShotSeries(0, MOST + SHIFTS, 0.0, 0.0, conditions)
        prepared[key] = capture.homodyne.record(shots, capture.converter)
    sent += 1  # the same records twice in a row would be refused
    return prepared[key][sent % SHIFTS :][: capture.segments]


Capture.records = records
KeysightTwin._time_tags = lambda twin, _: TAGS[: 18 * twin._finished({}).segments - 1]

with simulated_bench(settings) as bench:
    print(bench.digitiser_address, bench.trigger_address, flush=True)
    sys.stdin.read()
