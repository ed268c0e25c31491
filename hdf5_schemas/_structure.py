"""Checks that a file's datasets have the schema's types and shapes, so that they can be read."""

from collections.abc import Iterator

from tcspc_hd.hdf5_schemas._schema import DATASETS, KINDS, OPTIONAL_GROUPS, RAW_COLUMNS, group_of
from tcspc_hd.hdf5_schemas._stored_run import StoredRun


def structure_problems(run: StoredRun) -> list[str]:
    """The problems of the first stage that finds any; each stage relies on those before."""
    for stage in (_presence_and_types, _sizes, _committed_rows, _words):
        if problems := run.attempt("its layout", lambda: list(stage(run))):  # noqa: B023
            return problems
    return []


def _presence_and_types(run: StoredRun) -> Iterator[str]:
    for name, spec in DATASETS.items():
        dataset = run.datasets.get(name)
        if dataset is None:
            if spec.required:
                yield f"{name} is missing"
        elif not spec.accepts(dataset.dtype):
            yield f"{name} has type {dataset.dtype}, not {spec.type}"
        elif dataset.shape is None or dataset.ndim != len(spec.dimensions):
            yield f"{name} has shape {dataset.shape}, not ({', '.join(spec.dimensions)})"
    for kind in KINDS:
        if len({f"{kind}/{name}" in run.datasets for name in ("raw", *RAW_COLUMNS)}) > 1:
            yield f"{kind} has only some of raw, raw_count and raw_checksum"
    for part in OPTIONAL_GROUPS:
        if len({name in run.datasets for name in DATASETS if group_of(name) == part}) > 1:
            yield f"{part} has only some of its datasets"


def _sizes(run: StoredRun) -> Iterator[str]:
    sizes: dict[str, int] = {}
    for name, spec in DATASETS.items():
        if name in run.datasets:
            axes = list(zip(spec.dimensions, run.datasets[name].shape, strict=True))
            for dimension, size in axes[1:] if spec.grows else axes:
                if sizes.setdefault(dimension, size) != size:
                    yield f"{name} has {size} along {dimension}, not {sizes[dimension]}"
    if sizes["edge"] != sizes["cell"] + 1:
        yield f"grid/edges has {sizes['edge']} edges for {sizes['cell']} cells"
    if sizes["vacuum_bin"] > sizes["bin"]:
        yield "vacuum has more time bins than signal"
    span = run.value("grid/covariance_span")
    if span is not None or "pair" in sizes:
        bins = sizes["bin"] // span if span and span > 0 else 0
        if (sizes.get("covariance_bin"), sizes.get("pair")) != (bins, bins * (bins + 1) // 2):
            yield "the covariance does not have the size that grid/covariance_span gives it"


def _committed_rows(run: StoredRun) -> Iterator[str]:
    for dimension, marker in (("slice", "slices/committed"), ("event", "events/committed")):
        if run.value(marker) < 0:
            yield f"{marker} is negative"
        for name, dataset in run.datasets.items():
            if dimension not in DATASETS[name].dimensions:
                continue
            if len(dataset) < (needed := run.committed_rows(name)):
                yield f"{name} has {len(dataset)} rows, but {needed} are committed"


def _words(run: StoredRun) -> Iterator[str]:
    for name, spec in DATASETS.items():
        if spec.values and run.value(name) not in spec.values:
            yield f"{name} is {run.value(name)!r}, not one of {spec.values}"
