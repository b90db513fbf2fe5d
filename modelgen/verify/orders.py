"""The order of convergence that each field should have, and why if it is not two."""

from typing import NamedTuple

from modelgen.derive.manufactured import cone
from modelgen.derive.system import System
from modelgen.tensor.calculus import Grad, Rate
from modelgen.tensor.symbols import rank


class Order(NamedTuple):
    value: int
    reason: str = ""


BY_CELL = Order(1, "With three fields, scalars are constant in each cell, which is of first order.")


def order_in_time(system: System, scheme: str) -> Order:
    """A law that holds at the end of a step is of first order, if a rate is in it."""
    model = system.model
    late = [
        str(balance.field)
        for balance in system.balances
        if balance.at_end and system.inline(balance.value).xreplace(model.defaults).has(Rate)
    ]
    if late and scheme != "bdf2":
        return Order(
            1,
            f"The rate of {' and '.join(late)} sets in suddenly, so {scheme} takes its law at the "
            "end of each step, where it cannot ring. That is of first order, and bdf2 of second.",
        )
    return Order(2)


def order_on_one_mesh(system: System, scheme: str) -> Order:
    """The order in time, where the mesh's error stays and so turns the forces a little."""
    turning = [str(b.field) for b in system.balances if b.threshold and rank(b.field)]
    if turning:
        return Order(
            1,
            f"A step returns the force on {' and '.join(turning)} to its threshold. That is of "
            "first order in time where the force turns, under every scheme.",
        )
    return order_in_time(system, scheme)


def order_in_space(system: System, name: str) -> Order:
    """A local unknown is as accurate as what it follows."""
    for balance in (b for b in system.balances if str(b.field) == name):
        if balance.threshold and balance.threshold.surface and not cone(system, balance):
            return Order(
                2,
                f"The yield criterion of {name} is no fixed cone, so the solution keeps {name} "
                "still. Only the sealed box checks its flow.",
            )
    laws = {system.rows(b.field): system.inline(b.value) for b in system.balances if b.local}
    laws |= system.laws.closed_forms
    rough = {f for f, law in laws.items() if any(rank(g) == 1 for g in law.atoms(Grad))}
    while more := {f for f, law in laws.items() if f not in rough and law.has(*rough)}:
        rough |= more
    if name in map(str, rough):
        return Order(1, f"{name} follows the gradient of a linear field, which is of first order.")
    return Order(2)
