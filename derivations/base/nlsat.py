"""z3's decision procedure for polynomial conditions on real numbers."""

from typing import Any

_PREPARATION = ("simplify", "propagate-values", "solve-eqs", "simplify", "tseitin-cnf", "simplify")
_PATIENCE = 5_000
"""In milliseconds. z3 does not count every kind of work, so a clock is the last resort."""


def new_context() -> Any:
    import z3  # slow to import

    return z3.Context()  # the default one is not safe for threads


def solver(context: Any, steps: int, method: str = "nlsat", order: int = 0) -> Any:
    """``steps`` limits its work, and not its time, so that a verdict repeats on any machine.

    Each ``order`` sorts the variables differently. z3's ready-made "qfnra-nlsat" is not used:
    it corrupts memory if the limit is reached while it factors.
    """
    import z3

    tactic = z3.Tactic(method, context)
    if method == "nlsat":
        tactic = z3.With(tactic, shuffle_vars=True, seed=order) if order else tactic
        tactic = z3.Then(*(z3.Tactic(name, context) for name in _PREPARATION), tactic)
    elif method == "nlqsat":
        tactic = z3.Then(z3.Tactic("simplify", context), tactic)
    found = tactic.solver()
    found.set(rlimit=steps, timeout=_PATIENCE, ctrl_c=False)
    return found
