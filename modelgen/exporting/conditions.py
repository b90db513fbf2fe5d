"""A script's Dirichlet conditions, its initial values, and the equations of its start."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sympy import Expr

from modelgen.case.expression import constant
from modelgen.case.schema import Value
from modelgen.case.walls import Wall
from modelgen.emit.layout import escaped, quoted
from modelgen.errors import CaseError
from modelgen.exporting.data import Data
from modelgen.exporting.inlining import Stepping
from modelgen.exporting.quantities import Quantities
from modelgen.exporting.spelling import own
from modelgen.exporting.values import number
from modelgen.tensor.symbols import field


class Dirichlet(NamedTuple):
    """The arguments of a condition on an unknown, as code."""

    unknown: str
    space: str
    value: str
    where: str
    comment: str
    call: str = "DirichletBC"

    @property
    def code(self) -> str:
        return f"{self.call}({self.space}, {self.value}, {self.where})"


class Conditions:
    """`dirichlet` are in their order of precedence. By unknown, `implied` has the walls' equations.

    `inversions` are the statements that solve for values which have no formula, and `observed`
    names the quantities that all these read.
    """

    def __init__(self, quantities: Quantities, data: Data) -> None:
        self.plan, self.quantities, self.data = quantities.plan, quantities, data
        self.layout, self.spell = self.plan.unknowns, data.speller.data
        self.inversions: list[str] = []
        self.observed: list[str] = []
        self._implied: dict[str, list[tuple[str, frozenset[int]]]] = {}
        walls = self.plan.problem.walls
        self.dirichlet = [one for wall in walls for one in self._rollers(wall)]
        self.dirichlet += [one for wall in walls for one in self._values(wall)]
        self.dirichlet += [*self._axis(), *self._pins()]

    def part(self, function: str, name: str) -> str:
        """Code for one field of the mixed space, or of a function in it."""
        index = self.quantities.index
        return f"{function}.sub({index[name]})" if len(index) > 1 else function

    @property
    def equations(self) -> list[str]:
        """An EquationBC for each unknown whose value on some walls is implied."""
        found = []
        for name, parts in self._implied.items():
            where = self.data.mesh.markers(patch for _, patches in parts for patch in patches)
            others = ", ".join(one.code for one in self.dirichlet if one.unknown == name)
            options = f"V={self.part('space', name)}" + f", bcs=[{others}]" * bool(others)
            form = " + ".join(form for form, _ in parts)
            found.append(f"EquationBC(Equation({form}, 0), new, {where}, {options})")
        return found

    def initial(self) -> Iterator[str]:
        """The statements that give the fields their initial values, or a guess."""
        case, layout, index = self.plan.case, self.layout, self.quantities.index
        references = self.quantities.routine("references")
        assert references is not None
        values = {name: self.spell(value) for name, value in references.result.items()}
        targets = layout.initial_targets(case.initial, values)
        values |= {n: self.data.value(f"initial.{n}", value) for n, value in case.initial.items()}
        self.initial_values = {name: values[quantity] for name, quantity in targets.items()}
        for name in (name for name in index if values.get(name, "0").strip("()") != "0"):
            yield f"{self.part('new', name)}.interpolate({_as_ufl(values[name])})"
        implied = {given.unknown for given in self.plan.problem.start.implied}
        self.targets = {name: quantity for name, quantity in targets.items() if name in implied}
        for name, quantity in targets.items():
            if name != quantity and name not in implied:
                steps: list[str] = []
                key, everywhere = f"initial.{quantity}", "Function(scalars).assign(1)"
                pivot, value = self._settled(
                    key, quantity, _as_ufl(values[quantity]), everywhere, steps
                )
                yield from ["old.assign(new)"] * ("(old)" in value + "".join(steps))
                yield from steps
                yield f"{self.part('new', name)}.interpolate({_as_ufl(value)})"
                if (density := self._pivot(name)) not in (name, quantity):
                    yield f"{self.part('new', density)}.interpolate({_as_ufl(pivot)})"

    def at_start(self) -> tuple[dict[str, str], list[Dirichlet]]:
        """By unknown, the equations that replace balances at the start; and its conditions."""
        plan, every, weight = self.plan, self.layout.every, self.data.speller.weight
        held = [*plan.problem.start.held, *plan.following]
        held += [name for name, field in self.layout.local.fields.items() if field.remembers]
        replaced = {}
        for name, quantity in self.targets.items():
            self.observed.append(quantity)
            gap = f"(observed(new)[{quoted(quantity)}] - {self.initial_values[name]})"
            replaced[name] = (
                f"{gap} * TestFunctions(space)[{self.quantities.index[name]}] * {weight}dx"
            )
        replaced |= {name: f"held({self.quantities.index[name]})" for name in held}
        conditions = []
        for one in (one for one in self.dirichlet if one.unknown not in replaced):
            if not every[one.unknown].rank and one.call == "DirichletBC":
                one = one._replace(value=self.part("old", one.unknown))
            elif every[one.unknown].rank and plan.case.start == "unloaded":
                one = one._replace(value="0")
            conditions.append(one)
        return replaced, conditions

    def _component(self, name: str, axis: int | None) -> str:
        whole = axis is None or self.plan.problem.domain.dimension == 1
        return self.part("space", name) + ("" if whole else f".sub({axis})")

    def _rollers(self, wall: Wall) -> Iterator[Dirichlet]:
        mesh = self.data.mesh
        for name in wall.conditions.rollers:
            if mesh.is_askew(wall.patches):
                raise CaseError(
                    f"{wall.key}.{name}: a script cannot have a roller on a wall that is not "
                    "normal to an axis"
                )
            for axis in range(mesh.grid.dimension):
                if where := mesh.markers(wall.patches, axis):
                    comment = f"{escaped(wall.key)}: a roller"
                    yield Dirichlet(name, self._component(name, axis), "0", where, comment)

    def _values(self, wall: Wall) -> Iterator[Dirichlet]:
        where, dimension = self.data.mesh.markers(wall.patches), self.data.mesh.grid.dimension
        for quantity in dict.fromkeys(name for name, _ in wall.conditions.values):
            name, key = str(self.layout.settled_by(quantity)), f"{wall.key}.{quantity}"
            time = "t_new" if self.layout.fields[name].traits.has_history else "t"
            parts = wall.components(quantity)
            if self.layout.fields[name].rank and len(parts) == dimension:
                vector = self.data.vector(key, [parts[axis] for axis in range(dimension)], time)
                value = vector if wall.drives(name) else "0"
                yield Dirichlet(name, self.part("space", name), value, where, escaped(key))
            elif self.layout.fields[name].rank:
                for axis, part in parts.items():
                    value = self.data.value(key, part, time)
                    yield Dirichlet(name, self._component(name, axis), value, where, escaped(key))
            elif (scalar := self._scalar(wall, quantity, name, parts[0], time)) is not None:
                yield Dirichlet(name, self.part("space", name), scalar, where, escaped(key))

    def _scalar(self, wall: Wall, quantity: str, name: str, given: Value, time: str) -> str | None:
        """Code for the unknown's value, unless that is implied."""
        key, where = f"{wall.key}.{quantity}", self.data.mesh.markers(wall.patches)
        is_weak = key in [implied.key for implied in self.plan.problem.prescribed.implied]
        is_centred = name in self.layout.multipliers
        text = self.data.value(key, given, "t_new" if is_weak and not is_centred else time)
        if quantity == name:
            return text
        value = "(0)" if given == constant(0) else self.data.named(key, text)
        state = self._state()
        laws = self.quantities.scalar(quantity, state), self._unknown(name, state)
        follows = any(
            state[t] in law.free_symbols for t in self.layout.named("temperature") for law in laws
        )
        if not is_weak and not follows:
            return self._settled(key, quantity, value, f"wall_nodes({where})", self.inversions)[1]
        self.observed.append(quantity)
        is_nodal = not is_weak and self._pivot(name) == name
        measure = (
            f'ds({where}, scheme="lump", degree=1)'
            if is_nodal
            else f"{self.data.speller.weight}ds({where})"
        )
        index = self.quantities.index[name]
        test = f"TestFunctions(space)[{index}]"
        found = f"observed(new)[{quoted(quantity)}]"
        if is_centred:
            # The multiplier belongs to the time t, and what its flow carries to the step's ends.
            own_parts = (f"{self.data.speller.fields(f)}[{index}]" for f in ("new", "old"))
            change = "{} - observed(old)[{}] - {} + {}".format(found, quoted(quantity), *own_parts)
            found += f" - (t_new - t) / dt * ({change})"
        form = f"({found} - {value}) * {test} * {measure}"
        self._implied.setdefault(name, []).append((form, wall.patches))
        return None

    def _settled(
        self, key: str, quantity: str, given: str, where: str, steps: list[str]
    ) -> tuple[str, str]:
        """Code for the density and for the unknown that give a quantity its value, node by node."""
        name, state = str(self.layout.settled_by(quantity)), self._state()
        pivot, value = self._pivot(name), own(given) * int(given != "(0)")
        found = (
            value if pivot == quantity else self.quantities.inverse(quantity, pivot, value, state)
        )
        if found is None:
            references = self.quantities.routine("references")
            positive = self.layout.every[pivot].range[0] == 0
            guess = (references and references.result.get(pivot)) or int(positive)
            root = self.data.named(
                f"{key}.{pivot}", f"Function(scalars).interpolate({_as_ufl(self.spell(guess))})"
            )
            law = self.spell(self.quantities.scalar(quantity, state | {pivot: field(pivot, 0)}))
            argument = self.spell(field(pivot, 0))
            steps.append(f"invert(lambda {argument}: {law}, {given}, {root}, {where}, {positive})")
            found = own(root)
        return self.spell(found), self.spell(self._unknown(name, state | {pivot: found}))

    def _state(self) -> dict[str, Expr]:
        old, fields = self.data.speller.fields("old"), enumerate(self.quantities.fields)
        return {f.name: own(f"{old}[{index}]", f.rank) for index, f in fields}

    def _pivot(self, name: str) -> str:
        """The density in the cells whose potential this unknown is, or else the unknown."""
        return next((f.name for f in self.quantities.fields if f.driven_by == name), name)

    def _unknown(self, name: str, state: dict[str, Expr]) -> Expr:
        """The unknown, by the law of its density."""
        if (pivot := self._pivot(name)) == name:
            return state[name]
        body = self.quantities.body(Stepping("implicit"))
        law = body.written_out(body.scheme(self.plan.problem.module.layered)["local"][pivot])
        return (body.new[name] - law).xreplace({s: state[key] for key, s in body.new.items()})

    def _axis(self) -> Iterator[Dirichlet]:
        where = self.data.mesh.markers(self.data.mesh.on_axis)
        for name in (name for name, known in self.layout.fields.items() if known.rank and where):
            yield Dirichlet(name, self._component(name, 0), "0", where, "The axis of symmetry")

    def _pins(self) -> Iterator[Dirichlet]:
        for name, span in self.layout.slices.items():
            for entry in np.flatnonzero(self.plan.pins[span]).tolist():
                node, axis = divmod(entry, self.layout.spaces[name].block_size)
                point = ", ".join(map(number, self.layout.points(name)[node]))
                is_vector = self.layout.fields[name].rank
                value = self.plan.start[span][entry] + self.layout.base_values[name]
                comment = (
                    "Nothing else holds the body"
                    if is_vector
                    else f"Nothing else settles the level of {name}"
                )
                space = self._component(name, axis if is_vector else None)
                yield Dirichlet(name, space, number(value), f"[{point}]", comment, "pinned")


def _as_ufl(text: str) -> str:
    """Firedrake interpolates no bare number."""
    return f"Constant({text})" if not any(map(str.isalpha, text.replace("e", ""))) else text
