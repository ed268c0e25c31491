import json

import numpy as np
import pytest
from runs import codes, command
from scipy import stats

from tcspc_hd import analyze, import_records
from tcspc_hd.errors import InputError
from tcspc_hd.hdf5_schemas import validate


def quadratures(seed, shots, means):
    rng = np.random.default_rng(seed)
    phases = np.cos(rng.uniform(0, 2 * np.pi, (shots, 1)))
    return np.sqrt(2 * np.array(means)) * phases + rng.normal(0, 0.5**0.5, (shots, len(means)))


def assert_holds(result, means):
    for m, q in enumerate(result.q):
        truth = stats.poisson.pmf(m, means)
        assert ((q.lower <= truth) & (truth <= q.upper) & (q.upper - q.lower < 0.1)).all()


@pytest.fixture
def save(tmp_path):
    def save(name, array):
        (np.save if name.endswith(".npy") else np.savetxt)(tmp_path / name, array)
        return tmp_path / name

    return save


def test_measured_quadratures(measured_data, path):
    files = sorted((measured_data / "quadratures").glob("*.npy"))
    command("import", *files, "-o", path, "--vacuum-variance", "0.5")
    result = json.loads(command("analyze", path, "--json").stdout)
    assert result["shots"] == 123_672
    for name, most_likely in {"q0": 0.390, "q1": 0.212, "q2": 0.217}.items():
        (lower,), (upper,) = result[name]["lower"], result[name]["upper"]
        assert lower < most_likely < upper < lower + 0.03
    assert result["warning_codes"] == ["asymmetric"]
    assert "not symmetric" in result["warnings"][0]
    assert "mean -0.26" in result["warnings"][0]


@pytest.mark.slow
def test_text_and_npy_give_the_same(save, tmp_path):
    x = quadratures(0, 30_000, [0.5])[:, 0]
    results = []
    for name, array, column in (("a.npy", x, None), ("b.txt", np.c_[np.arange(len(x)), x], 2)):
        import_records(
            save(name, array), tmp_path / f"{name}.h5", vacuum_variance=0.5, column=column
        )
        results.append(analyze(tmp_path / f"{name}.h5"))
    first, second = (result.to_dict() | {"sources": None} for result in results)
    # The two are cut into other slices, so their sums are added up in another order.
    light = [each.pop("mean_photons")["estimate"] for each in (first, second)]
    assert (first, light[0]) == (second, pytest.approx(light[1], rel=1e-12))
    assert_holds(results[0], [0.5])
    assert (results[0].warnings, results[0].bin_width) == ((), None)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["codes", "volts", "continuous"])
def test_records_are_calibrated_by_their_vacuum(save, path, form):
    def records(seed, means):
        analogue = 8 * quadratures(seed, 60_000, means) + [5, 5, -9, -9, 2, 2, 0]
        return {
            "codes": analogue.round().astype(np.int8),
            "volts": 0.0031 * analogue.round() - 0.2,
            "continuous": 1e-6 * analogue,
        }[form]

    signal = records(1, [0, 0, 0.3, 0.3, 0.1, 0.1, 0])
    import_records(
        [save("s1.npy", signal[:1000]), save("s2.npy", signal[1000:])],
        path,
        vacuum=save("v.npy", records(2, [0] * 7)),
        sample_interval="1ns",
        bin_width="2ns",
    )
    result = analyze(path)
    assert (result.shots, result.vacuum_shots, result.warnings) == (60_000, 60_000, ())
    assert result.time.tolist() == [0, 2e-9, 4e-9]
    assert_holds(result, [0, 0.6, 0.2])
    assert validate(path) == []


@pytest.mark.slow
@pytest.mark.parametrize("dtype", [np.int8, np.int16, float])
def test_clipping_is_seen_however_the_codes_were_saved(save, path, dtype):
    rng = np.random.default_rng(10)
    signal, vacuum = (
        rng.normal(0, 28 * np.sqrt(1 + 2 * mean), 200_000).round().clip(-128, 127).astype(dtype)
        for mean in (3, 0)
    )
    import_records(save("s.npy", signal), path, vacuum=save("v.npy", vacuum))
    result = analyze(path)
    assert codes(result) == {"clipping"}
    assert all(q.lower[0] <= 3**m / 4 ** (m + 1) <= q.upper[0] for m, q in enumerate(result.q))


@pytest.mark.slow
def test_a_stated_variance_of_coarse_codes_includes_their_rounding(save, path):
    file = save("x.npy", (2 * quadratures(3, 2_000_000, [0.2])).round().astype(np.int8))
    import_records(file, path, vacuum_variance=2 + 1 / 12)
    assert_holds(analyze(path), [0.2])


def test_a_stated_variance_for_several_samples_a_bin_warns(save, path):
    file = save("x.npy", quadratures(4, 50_000, [0.1] * 4))
    import_records(file, path, vacuum_variance=0.5, sample_interval=1e-9, bin_width=2e-9)
    assert_holds(analyze(path), [0.2, 0.2])
    assert codes(analyze(path)) == {"stated-variance"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one calibration"),
        ({"vacuum": "wide.npy", "vacuum_variance": 1}, "exactly one calibration"),
        ({"vacuum_variance": -1}, "positive"),
        ({"vacuum_variance": 1, "sample_interval": None}, "`sample_interval`"),
        ({"vacuum_variance": 1, "sample_interval": "5 V"}, "`sample_interval`"),
        ({"vacuum_variance": 1, "bin_width": "1.5ns"}, "whole number"),
        ({"vacuum_variance": 1, "bin_width": "9ns"}, "from 1 to 4"),
        ({"vacuum": "wide.npy"}, "has 5 samples"),
        ({"vacuum": "signal.npy"}, "given twice"),
        ({"vacuum": "coarse.npy"}, "converter levels"),
        ({"vacuum": "absent.npy"}, "absent.npy"),
    ],
)
def test_bad_imports_name_the_remedy_and_leave_nothing(save, path, monkeypatch, options, message):
    monkeypatch.chdir(path.parent)
    save("wide.npy", quadratures(5, 100, [0] * 5))
    save("coarse.npy", (9 * quadratures(6, 100, [0] * 4)).round())
    signal = save("signal.npy", quadratures(7, 100, [0] * 4))
    with pytest.raises(InputError, match=message):
        import_records(signal, path, **{"sample_interval": "1ns"} | options)
    assert len(list(path.parent.iterdir())) == 3


def test_a_fault_deep_in_a_file_leaves_the_old_run(save, path):
    x = quadratures(8, 1_200_000, [0])
    x[-1] = np.nan
    path.write_text("precious")
    with pytest.raises(InputError, match=r"(?i)nan"):
        import_records(save("x.npy", x), path, vacuum_variance=0.5, overwrite=True)
    assert path.read_text() == "precious"
    assert len(list(path.parent.iterdir())) == 2


def test_an_input_is_never_the_output(save):
    file = save("x.npy", quadratures(9, 100, [0]))
    with pytest.raises(InputError, match="one of the files"):
        import_records(file, file, vacuum_variance=0.5, overwrite=True)


@pytest.mark.slow
@pytest.mark.parametrize("photons", [30, 100, 1000, 10**5])
@pytest.mark.parametrize("thermal", [False, True])
@pytest.mark.parametrize("bins", [1, 4])
def test_light_beyond_the_histogram_keeps_its_standard_error(
    tmp_path, path, bins, thermal, photons
):
    rng, shape = np.random.default_rng(0), (20_000, bins)
    field = rng.normal(size=shape) if thermal else 2**0.5 * np.cos(rng.uniform(0, 2 * np.pi, shape))
    values = photons**0.5 * field + rng.normal(0, 0.5**0.5, shape)
    np.save(source := tmp_path / "bright.npy", values.squeeze())
    spacing = {"sample_interval": "1 ns"} if bins > 1 else {}
    import_records(source, path, vacuum_variance=0.5, **spacing)
    ratios = analyze(path).mean_photons_error / stats.sem(values**2)
    assert ratios.min() > 0.95
    assert ratios.max() < (1.05 if bins == 1 else 1.25 if thermal else 2.1)
