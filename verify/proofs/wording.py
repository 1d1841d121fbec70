"""What was checked, in words. Each is made from the steps that the kernel was given."""

from ..kernel.classical import CLASSICAL
from ..kernel.kernel import Step, Theorem, Use


def steps_of(*theorems: Theorem) -> list[Theorem]:
    """These and all that they rest on, each after those that it cites."""
    found: dict[Theorem, None] = {}

    def visit(theorem: Theorem) -> None:
        if theorem not in found:
            for each in theorem.cited:
                visit(each)
            found[theorem] = None

    for theorem in theorems:
        visit(theorem)
    return list(found)


def listing(theorem: Theorem) -> tuple[str, ...]:
    """Each step of its proof, as a file of lemmas has it."""
    return tuple(f"{x.step.name}: {x} {justification(x.step)}" for x in steps_of(theorem))


def justification(step: Step) -> str:
    """Its rule and its citations, as a file of lemmas has them."""
    return f"by {step.rule}" + (
        f" using {', '.join(map(_citation, step.uses))}" if step.uses else ""
    )


def _citation(use: Use) -> str:
    values = (
        f"{name} {x}" if x.startswith("->") else f"{name} = {x}" for name, x in use.values.items()
    )
    return use.name + (f"({', '.join(values)})" if use.values else "")


def summary(*theorems: Theorem) -> str:
    """The methods of a short proof, or the length of a longer one and what it cites."""
    steps = steps_of(*theorems)
    names = (use.name for each in steps for use in each.step.uses)
    cited = list(dict.fromkeys(CLASSICAL[name].title for name in names if name in CLASSICAL))
    length = f"in {len(steps)} steps that the kernel checked" if steps[1:] else f"by {steps[0].how}"
    return length + (f", citing {'; '.join(cited)}" if cited else "")
