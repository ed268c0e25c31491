"""Taking a run. Three threads work on it, and none waits for the analysis:

instruments -> bounded queue -> histograms and run file -> newest ledger -> analysis -> snapshot
"""
