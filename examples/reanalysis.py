"""A saved run, looked at step by step. Editors and Jupytext run each `# %%` as a notebook cell."""

# %%
import tcspc_hd

run = "thermal.h5"

# %% Simulate that run. With one of your own, skip this cell.
light = {"statistics": "thermal", "photons": 5}
settings = tcspc_hd.Settings(acquisition={"keep_raw": True}, simulation={"light": light})
tcspc_hd.acquire("thermal.h5", settings, shots="20k", overwrite=True)

# %% Were the light and the bench steady?
drift = tcspc_hd.drift(run)
drift.save_figure("drift.png", overwrite=True)

# %% Say that the laser was still warming up: leave out the first stretches.
result = tcspc_hd.analyze(run, slices=(drift.slices[3, 0], None))
print(result.shots, "shots; warnings:", [warning.code for warning in result.warnings])
result.save_hdf5("bounds.hdf5", overwrite=True)

# %% The lifetime, from the same shots.
fit = tcspc_hd.fit(result)
lifetime = fit.mean_lifetime
print(f"{1e9 * lifetime.value:.1f} +/- {1e9 * lifetime.error:.1f} ns")
print("Components that the data support:", fit.supported_components)
fit.save_figure("fit.png", overwrite=True)

# %% What kind of light is it? Wider bins hold more photons, and tell far sooner.
tcspc_hd.rebin(run, "wide.h5", bin_width="10 ns", overwrite=True)
for path in (run, "wide.h5"):
    g2 = tcspc_hd.g2(path)
    print(f"g2(0) = {g2.value:.2f} +/- {g2.error:.2f}")

# %% All of it on one page.
tcspc_hd.report(result, "report.pdf", lifetimes=fit, overwrite=True)
