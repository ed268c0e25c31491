"""Sweep a setting, and plot what the runs give: here, the lifetime against the brightness."""

from matplotlib.figure import Figure

import tcspc_hd

bench = tcspc_hd.Settings()  # the simulated bench; for yours, Settings.load("bench.toml")
brightnesses = [1, 4, 16]
paths = [f"sweep-{photons}.h5" for photons in brightnesses]

for photons, path in zip(brightnesses, paths, strict=True):
    # At a real bench, turn the attenuator here instead.
    settings = bench.replace(
        sample={"name": f"{photons} photons"},
        simulation={"seed": photons, "light": {"photons": photons}},
    )
    tcspc_hd.acquire(path, settings, shots="20k")

rows = tcspc_hd.tabulate(paths, "sweep.csv", components=1)

figure = Figure(layout="constrained")
axes = figure.subplots()
axes.errorbar(
    [row["peak_photons"] for row in rows],
    [1e9 * row["mean_lifetime_s"] for row in rows],
    [1e9 * row["mean_lifetime_error_s"] for row in rows],
    fmt="o",
)
axes.set(xlabel="Photons in the brightest bin", ylabel="Lifetime (ns)", title="No pile-up")
figure.savefig("sweep.png")
print("Saved sweep.csv and sweep.png")
