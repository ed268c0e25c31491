"""The covariance between time bins, from the records to the file and back, against plain NumPy."""

import dataclasses
import re
import shutil
from typing import get_args, get_type_hints

import h5py
import numpy as np
import pytest
from runs import command, small

import tcspc_hd
from tcspc_hd._histogram._grid import grid_from_vacuum
from tcspc_hd._histogram._kernel import tally
from tcspc_hd._offline._selection import select
from tcspc_hd._runfile import RunReader, RunWriter
from tcspc_hd._runs._saved_run import SavedRun
from tcspc_hd.analysis._accumulation._tally import Tally
from tcspc_hd.analysis._correlations._covariances import Covariances, missing_covariance
from tcspc_hd.errors import RunFileError
from tcspc_hd.hdf5_schemas import validate
from tcspc_hd.hdf5_schemas._schema import DATASETS, KINDS, PARTS, SUMS

BINS, SHOTS, VALID = 6, 3000, (-30000, 30000)
COLUMNS = ("shots", "sum", "products", "checksum")


def records_of(seed, shots=SHOTS, light=0.0, offset=0):
    """Codes, two to a time bin, with one decaying mode on top of white noise."""
    rng = np.random.default_rng(seed)
    mode = light * np.exp(-np.arange(2 * BINS) / 8)
    noise = rng.normal(size=(shots, 2 * BINS)) + rng.normal(size=(shots, 1)) * mode
    return (offset + 20 * noise).round().astype(np.int16)


def binned(records, per_bin=2):
    bins = records.shape[1] // per_bin
    return records[:, : bins * per_bin].reshape(len(records), bins, per_bin).sum(2, dtype=float)


def imported(folder, name, signal, vacuum, **options):
    files = [folder / f"{name} {kind}.npy" for kind in ("signal", "vacuum")]
    np.save(files[0], signal)
    np.save(files[1], vacuum)
    options |= {"sample_interval": "1 ns", "bin_width": "2 ns"}
    tcspc_hd.import_records(files[0], folder / f"{name}.h5", vacuum=files[1], **options)
    return folder / f"{name}.h5"


def assert_close(matrix, expected, shots):
    """To a tenth of the statistical error, since each slice's products are rounded."""
    assert np.abs(matrix - expected).max() < 0.1 * expected.diagonal().max() / np.sqrt(shots)


def assert_is_of(sums, values):
    assert sums.shots == len(values)
    assert_close(sums.covariance(), np.cov(values.T), len(values))


def calibrated(signal, vacuum):
    return np.cov(binned(signal).T) / (2 * binned(vacuum).var(axis=0, ddof=1).mean())


def runs_of(*arguments, **choices):
    return select(*arguments, **choices).mean_photons.runs


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("covariance")


@pytest.fixture(scope="module")
def first(folder):
    return imported(folder, "first", records_of(1, light=1), records_of(2))


@pytest.fixture(scope="module")
def without(folder):
    return imported(folder, "without", records_of(3), records_of(4), covariance=False)


@pytest.fixture(scope="module")
def pieces(first):
    with RunReader(first) as run:
        return run.header, [piece for piece in run.slices() if piece.signal.shots]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bins", "span", "mode"),
    [(2, 1, [1, 1]), (110, 1, [2, -1]), (128, 1, [1, -2, 3] * 3), (301, 3, [1] * 40)],
)
def test_the_kernel_agrees_with_numpy_and_leaves_out_shots_that_clipped(bins, span, mode):
    rng = np.random.default_rng(bins)
    records = rng.normal(100, 20, (300, bins * len(mode) + 1)).round().astype(np.int16) * 16
    grid = grid_from_vacuum(records, np.array(mode, float), VALID, bins)
    used = bins // span * span * len(mode)
    records[[0, 7, 299], [0, 3, used - 1]] = 30001, -30001, 30001
    records[8, 0], records[9, used] = 30000, 30001  # just in range; in no covariance bin
    samples = np.delete(records, [0, 7, 299], axis=0)[:, :-1].reshape(297, bins, -1)
    values = binned(samples @ grid.weights - grid.origin, span)

    sums = tally(records, grid, VALID).covariance

    assert (grid.covariance_span, sums.shots) == (span, 297)
    assert np.array_equal(sums.sum, values.sum(axis=0))
    products = values.T @ values
    errors = sums.products - products[np.triu_indices(len(products))]
    assert np.abs(errors).max() < 1e-5 * products.max()
    assert tally(records[:1], grid, VALID).covariance is None


def test_the_fields_of_the_sums_are_the_datasets_of_the_schema():
    hints = get_type_hints(Tally)
    for kind in KINDS:
        parts = {
            name: get_args(hint)[0]
            for name, hint in hints.items()
            if get_args(hint)[1:] == (type(None),)
        }
        assert {f"{kind}/{name}" for name in parts} == {p for p in PARTS if p.startswith(kind)}
        for group, sums in {kind: Tally, **{f"{kind}/{n}": c for n, c in parts.items()}}.items():
            fields = {f"{group}/{field.name}" for field in dataclasses.fields(sums)}
            assert fields - set(PARTS) == {f"{group}/shots", *SUMS[group]}


def test_an_import_keeps_it(first):
    total = SavedRun(first).ledger.total
    assert_is_of(total.signal.covariance, binned(records_of(1, light=1)))
    assert_is_of(total.vacuum.covariance, binned(records_of(2)))
    found = Covariances.of(runs_of(first))
    assert_close(found.signal, calibrated(records_of(1, light=1), records_of(2)), SHOTS)
    assert validate(first) == []


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_samples_may_have_any_unit(tmp_path, unit):
    signal, vacuum = (np.random.default_rng(seed).normal(0, unit, (500, 4)) for seed in (0, 1))
    path = imported(tmp_path, "run", signal, vacuum)
    assert_is_of(SavedRun(path).ledger.total.signal.covariance, binned(signal))


@pytest.mark.slow
def test_a_run_and_its_rebinning_keep_it(path, tmp_path):
    settings = small(acquisition={"keep_raw": True, "shots": 3000}, vacuum={"dark_shots": 1000})
    noise = {"detector": {"electronic_noise": "12.5 mV"}}
    tcspc_hd.acquire(path, settings.replace(simulation=noise), prompt=lambda _: None)
    tcspc_hd.rebin(path, tmp_path / "wide.h5", bin_width="10 ns")
    with RunReader(path) as run:
        raw = {kind: np.concatenate(list(run.raw(kind))) for kind in KINDS}
    for file, per_bin in ((path, 2), (tmp_path / "wide.h5", 4)):
        ledger = SavedRun(file).ledger
        tallies = ledger.total.signal, ledger.total.vacuum, ledger.dark
        for kind, each in zip(KINDS, tallies, strict=True):
            assert_is_of(each.covariance, binned(raw[kind][:, :24], per_bin))
    command("rebin", path, "-o", tmp_path / "bare.h5", "--bin-width", "10ns", "--no-covariance")
    assert "switched off" in missing_covariance(runs_of(tmp_path / "bare.h5"))


@pytest.mark.slow
def test_it_can_be_switched_off(first, without, folder, path):
    tcspc_hd.acquire(path, small(acquisition={"keep_covariance": False, "shots": 200}))
    words = ["first signal.npy", "--vacuum", "first vacuum.npy", "--sample-interval", "1ns"]
    command("import", *words, "-o", "bare.h5", "--no-covariance", cwd=folder)
    for run in (path, without, folder / "bare.h5"):
        assert "switched off" in missing_covariance(runs_of(run))
        assert "Covariance not kept" in " ".join(command("info", run).stdout.split())
        with h5py.File(run) as file:
            assert "covariance" not in file["entry/signal"]
    assert "Covariance kept" in " ".join(command("info", first).stdout.split())


def test_the_example_of_the_manual(first, path, checkout, monkeypatch):
    manual = (checkout / "docs" / "file-format.md").read_text(encoding="utf-8")
    monkeypatch.chdir(shutil.copy(first, path).parent)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(code, names)
    assert_close(names["covariance"], np.cov(binned(records_of(1, light=1)).T), SHOTS)


def test_chosen_slices_have_their_own(first):
    with RunReader(first) as run:
        ends = np.cumsum(run.column("signal/shots"))
    start, stop = len(ends) - 9, len(ends) - 2
    sums = SavedRun(first, ((start, stop),)).ledger.total.signal.covariance
    assert_is_of(sums, binned(records_of(1, light=1)[ends[start - 1] : ends[stop - 1]]))


def test_merged_runs_are_averaged_over_their_shots(first, without, folder):
    signal, vacuum = 2 * records_of(5, 1000, light=2), 2 * records_of(6)
    found = Covariances.of(runs_of([first, imported(folder, "second", signal, vacuum)]))
    expected = 3 * calibrated(records_of(1, light=1), records_of(2)) + calibrated(signal, vacuum)
    assert_close(found.signal, expected / 4, found.shots)
    assert found.shots == 4000
    assert "holds no covariance" in missing_covariance(runs_of([first, without]))


def test_borrowed_vacuum_brings_its_own(first, without, folder):
    vacuum = records_of(8, offset=7)
    lender = imported(folder, "lender", records_of(7, 100, offset=7), vacuum)
    (run,) = runs_of(first, vacuum=lender)
    sums = run.ledger.total.vacuum.covariance
    assert_is_of(sums, binned(vacuum))
    assert sums.mean == pytest.approx(binned(vacuum).mean(axis=0) - run.ledger.grid.origin)
    assert "vacuum shots have no covariance" in missing_covariance(runs_of(first, vacuum=without))


def test_many_clipped_shots_are_named_as_the_cause(tmp_path):
    signal = records_of(9)
    signal[::10, 3] = 32767
    path = imported(tmp_path, "run", signal, records_of(10))
    assert "Only 2,700 of the 3,000 signal shots" in missing_covariance(runs_of(path))


@pytest.mark.slow
@pytest.mark.parametrize("column", COLUMNS)
@pytest.mark.parametrize("factor", [0, 0.5])
def test_damage_is_noticed(first, path, column, factor):
    with h5py.File(shutil.copy(first, path), "r+") as file:
        dataset = file["entry/vacuum/covariance"][column]
        dataset[2] = factor * dataset[2]
    assert validate(path) == ["slice 2: the checksum does not match"]
    with pytest.raises(RunFileError, match="slice 2 fails its checksum"):
        tcspc_hd.analyze(path)


def stored_products(path):
    with RunReader(path) as run:
        return [p.signal.covariance and p.signal.covariance.products.tolist() for p in run.slices()]


@pytest.mark.slow
def test_it_outlasts_a_kill(pieces, path):
    header, slices = pieces
    with RunWriter(path, header) as writer:
        writer.commit(slices[0])
        killed = shutil.copy(path, path.with_name("killed.h5"))
    assert tcspc_hd.recover(killed)
    with RunWriter.reopen(killed) as writer:
        writer.commit(slices[1])
    assert stored_products(killed) == [s.signal.covariance.products.tolist() for s in slices[:2]]


@pytest.mark.slow
@pytest.mark.parametrize("left_over", [(), COLUMNS[:2], COLUMNS])
def test_an_earlier_release_may_go_on_with_the_run(pieces, path, left_over):
    """It adds no rows to the part, and keeps those that a kill left of a slice that was lost."""
    header, slices = pieces
    for file, chosen in (
        (path, slices[:4]),
        (path.with_name("lost.h5"), slices[:2] + slices[9:10]),
    ):
        with RunWriter(file, header) as writer:
            for piece in chosen:
                writer.commit(piece)
    with h5py.File(path, "r+") as file, h5py.File(path.with_name("lost.h5")) as lost:
        for name in (f"entry/{kind}/covariance/{c}" for kind in KINDS for c in COLUMNS):
            rows = lost[name][: 2 + name.endswith(left_over)]
            file[name].resize(len(rows), axis=0)
            file[name][:] = rows
    expected = [piece.signal.covariance.products.tolist() for piece in slices[:5]]
    expected[2:4] = None, None
    assert (validate(path), stored_products(path)) == ([], expected[:4])
    with RunWriter.reopen(path) as writer:
        writer.commit(slices[4])
    assert (validate(path), stored_products(path)) == ([], expected)


@pytest.mark.slow
def test_a_run_of_the_first_release_goes_on_without_it(checkout, path):
    shutil.copy(checkout / "tests" / "hdf5_schemas" / "released" / "format-1.h5", path)
    with h5py.File(path, "r+") as file:
        file["entry/ending"].id.write(
            h5py.h5s.ALL, h5py.h5s.ALL, DATASETS["ending"].encode("stopped")
        )
    with RunReader(path) as run:
        settings = tcspc_hd.Settings.from_dict(run.header.settings)
    settings = settings.replace(acquisition={"shots": 1500})
    result = tcspc_hd.acquire(path, settings, resume=True, prompt=lambda _: None)
    assert (result.shots, validate(path)) == (1500, [])
    assert "tcspc-hd 0.1" in missing_covariance(runs_of(path))
