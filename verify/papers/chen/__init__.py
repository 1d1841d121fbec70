"""Chen, Ma, Xu and Chen, on the exact delay margin of PID control."""

from ...coverage import Paper
from . import theorems

PAPER = Paper(
    "chen",
    theorems.PAPER,
    "Exact Computation of Delay Margin by PID Control: It Suffices to Solve a Unimodal Problem!",
    {},
    theorems.CLAIMS,
    {},
)
