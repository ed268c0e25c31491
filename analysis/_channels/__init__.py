"""Bounds on q(m|n) of any photonic channel, from f(x, y) = sum p_n(x) q(m|n) r_m(y)."""
