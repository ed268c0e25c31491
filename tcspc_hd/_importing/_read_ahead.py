"""Reading the next batch while the last is histogrammed."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from tcspc_hd._importing._records import Batch


def read_ahead(batches: Iterator[Batch]) -> Iterator[Batch]:
    with ThreadPoolExecutor(1, "tcspc-hd reader") as reader:
        coming = reader.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = reader.submit(next, batches, None)
            yield batch
