"""Compiled code. Importing any module here imports numba.

The search minimises f(t) = g.t + t.Q.t + sum_k pen(|t_k|) over a mixed-integer box with at most
one row. Split Q = D + R, with D diagonal and R positive semidefinite. Since (t-z).R.(t-z) >= 0,
for any point z, with G = g + 2Qz,

    f(t) >= g.z + z.Q.z + sum_k h_k(t_k),   h_k(t) = D_k (t-z_k)^2 + G_k (t-z_k) + pen(|t|).

Each h_k is minimised exactly, so the bound holds whether or not the search for z has converged.
"""
