"""Acquire on the simulated bench until q1 is known to 0.02, then save a table and a figure."""

import tcspc_hd


def report(snapshot):
    q1, peak = snapshot.result.q1, snapshot.result.peak
    print(f"{snapshot.result.shots:>9,} shots: {q1.lower[peak]:.4f} <= q1 <= {q1.upper[peak]:.4f}")


result = tcspc_hd.acquire("example.h5", target_width=0.02, on_snapshot=report)
result.save_csv("example.csv")
result.save_figure("example.png")
