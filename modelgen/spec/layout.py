"""Which unknowns a problem has, and which of them each balance and each given value belongs to."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from modelgen.errors import CaseError
from modelgen.spec import Field, ModelSpec

ON_WALLS = "_on_walls"
BY_CELL = ("density", "temperature", "potential", "multiplier")


class Named(NamedTuple):
    """The quantities that one wall gives a value, and the balances that it gives an inflow."""

    key: str
    values: Collection[str]
    inflows: Collection[str]


class Layout:
    """`fields` are those of the global matrix, and `every` also has the local and substituted ones.

    Each balance is named after a field, and has the rows of the unknown that it is `tested_by`.
    The densities that are `swapped` trade rows with their potentials.
    """

    def __init__(self, fields: Sequence[Field], swapped: Collection[str] = ()) -> None:
        self.every = {field.name: field for field in fields}
        self.fields = {field.name: field for field in fields if field.solved == "globally"}
        self.tested_by = {name: name for name in self.fields}
        self.tested_by |= {field.name: field.driven_by for field in fields if field.driven_by}
        for density in swapped:
            potential = str(self.fields[density].potential)
            self.tested_by |= {density: potential, potential: density}

    def named(self, *roles: str) -> list[str]:
        """The global fields with one of these roles."""
        return [name for name, field in self.fields.items() if field.role in roles]

    def having(self, trait: str) -> list[str]:
        """The global fields with one of the `Traits`."""
        return [name for name, field in self.fields.items() if getattr(field.traits, trait)]

    def on_wall(self, name: str) -> str:
        """The unknown that holds another's values on the walls."""
        return name + ON_WALLS if name + ON_WALLS in self.fields else name

    def with_walls(self, names: Iterable[str]) -> list[str]:
        """These unknowns, and those that hold their values on the walls."""
        return list(dict.fromkeys(n for name in names for n in (name, self.on_wall(name))))

    @property
    def is_mixed(self) -> bool:
        return any(field.on == "faces" for field in self.fields.values())

    @property
    def given_tests(self) -> dict[str, str]:
        """By global field, the unknown whose test function a scheme is given under that name."""
        return {n: n if f.follows else self.tested_by[n] for n, f in self.fields.items()}

    def tester(self, balance: str, on_wall: bool = False) -> str:
        """The unknown whose rows take what is supplied to a balance, in the body or on a wall."""
        return self.on_wall(self.tested_by[balance]) if on_wall else self.tested_by[balance]

    @property
    def saturating(self) -> list[str]:
        return [name for name, field in self.every.items() if field.saturates]

    @property
    def multipliers(self) -> list[str]:
        """The unknowns whose rows are constraints on the rates."""
        return [self.tested_by[n] for n, field in self.every.items() if field.role == "multiplier"]

    def settled_by(self, quantity: str) -> str | None:
        """The global unknown that follows from a value of this quantity, if that is clear."""
        for name, field in self.fields.items():
            if quantity == field.total_of or (quantity == "p" and field.sets_pressure):
                return name
        densities = [field for field in self.every.values() if field.traits.conserved]
        own = next((field for field in densities if quantity == field.potential), None)
        is_projection = own is not None and own.name in self.fields and not own.has_gradient
        is_projection &= own is not None and not own.follows
        if quantity in self.fields and not is_projection and not self.is_led(quantity):
            return quantity
        owners = [f for f in densities if quantity in (f.name, f.potential)]
        owners = owners or [field for field in densities if field.flows] or densities
        return self.tested_by.get(owners[0].name) if len(owners) == 1 else None

    def is_led(self, name: str) -> bool:
        """Whether a global field has no past of its own, but follows others by a law."""
        return self.fields[name].follows and not self.fields[name].remembers

    def settled_on_wall(self, key: str, quantity: str) -> str:
        """The same, for the wall `key`. Raises `CaseError` if it is not clear."""
        if (unknown := self.settled_by(quantity)) is None:
            names = (f.potential or f.name for f in self.every.values() if f.traits.conserved)
            raise CaseError(
                f"{key}.{quantity}: it follows from other fields, and settles none "
                f"of them; give {' or '.join(names)}"
            )
        return unknown

    @property
    def state_names(self) -> list[str]:
        """The global fields that have a history."""
        return self.having("has_history")

    @property
    def evolving(self) -> list[str]:
        """The fields whose errors add up from step to step. The others follow from them."""
        local = [field for field in self.every.values() if field.solved == "locally"]
        return [
            *(name for name in self.state_names if self.fields[name].role not in ("field", "wall")),
            *(field.name for field in local if field.remembers),
        ]

    def is_given_at_start(self, name: str) -> bool:
        """A potential with no history is not: it follows from its density."""
        return self.fields[name].traits.has_history or name in self.multipliers

    @property
    def held_at_start(self) -> list[str]:
        """What the start takes as given. A flow cannot be found without its pressure."""
        given = filter(self.is_given_at_start, self.having("takes_initial"))
        held = self.with_walls(name for name in given if not self.is_led(name))
        return [*held, *(self.named("rate") if self.multipliers else ())]

    def initial_targets(
        self, given: Collection[str], references: Collection[str]
    ) -> dict[str, str]:
        """What is given for each unknown that has no reference, or follows from another value."""
        driven = (f for f in self.every.values() if f.traits.conserved)
        targets = {field.driven_by: field.name for field in driven if field.driven_by}
        named = set[str]()
        for quantity in given:
            own = self.every.get(quantity)
            if own and quantity in references and not own.driven_by and own.traits.takes_initial:
                continue
            name = self.settled_by(quantity)
            if name is None or not self.is_given_at_start(name) or self.fields[name].has_gradient:
                raise CaseError(
                    f"initial.{quantity}: it does not settle the densities; give those instead"
                )
            if name in named or (name != quantity and name in given):
                raise CaseError(
                    f"initial.{quantity}: another of the initial values settles it already"
                )
            targets[name] = quantity
            named.add(name)
        return targets


def is_layered(spec: ModelSpec, varying: Iterable[str], given: Iterable[str]) -> bool:
    """Whether potentials are to be the unknowns, and densities may jump.

    That is so if one of these parameters makes them, or if a potential of one of several densities
    is among the given quantities.
    """
    nodal = {field.name for field in spec.fields if field.continuous}
    potentials = {field.potential for field in spec.layered if field.name in nodal}
    of_mixture = len(spec.names("density")) > 1 and bool(potentials & set(given))
    return of_mixture or bool(set(varying) & set(spec.layered_by))


def layered_spec(spec: ModelSpec) -> ModelSpec:
    """The model with those unknowns."""
    fields = {field.name: field for field in (*spec.fields, *spec.layered)}
    return replace(spec, fields=tuple(fields.values()), projections=())


def mixed_spec(spec: ModelSpec) -> ModelSpec:
    """The model with three fields. Each field on the walls comes right after that in the cells."""
    fields = []
    for field in spec.fields:
        is_local = field.solved == "locally"
        if field.role == "rate" and field.rank:
            continue
        by_cell = field.role in BY_CELL or (field.role == "field" and is_local)
        if not by_cell or field.solved == "in closed form":
            fields.append(field)
            continue
        fields.append(replace(field, degree=0, solved="globally", on="cells", follows=is_local))
        if field.flows:
            history, name = field.traits.has_history, field.name + ON_WALLS
            fields.append(Field(name, "wall", degree=0, has_history=history, on="walls"))
    fields += [Field(name, "rate", rank=1, on="faces") for name in spec.flows]
    return replace(spec, fields=tuple(fields), projections=())


def check_mixed(spec: ModelSpec, key: str, cell: str) -> None:
    """Refuse a model or a kind of cell that cannot have three fields."""
    if spec.no_mixed:
        raise CaseError(f'{key}: {spec.name} has no "mixed" form, since {spec.no_mixed}')
    if not spec.flows:
        raise CaseError(f"{key}: this module is of an earlier release; build it again")
    if cell == "hexahedron":
        raise CaseError(f'{key}: "mixed" has no element on hexahedra; use tetrahedra')


def layered_name(names: Collection[str], name: str, layered: bool) -> str:
    """That of a module's function, or of the one that takes its place for those unknowns."""
    return f"layered_{name}" if layered and f"layered_{name}" in names else name


def swapped_densities(spec: ModelSpec, walls: Collection[Named]) -> list[str]:
    """Those with an energy of gradients whose value on a wall leaves their mass balance whole.

    Such a density takes two conditions. Given alone, its value lets mass through, if any can flow.
    """
    found = []
    for density in (field for field in spec.fields if field.has_gradient):
        alone, paired = [], not density.flows
        for key, given, inflows in walls:
            with_value = density.name in given and density.name in inflows
            paired |= density.potential in given or with_value
            if density.name in given and density.potential not in given and not with_value:
                alone.append(key)
        if paired and alone and density.flows:
            raise CaseError(
                f"{alone[0]}.{density.name}: say also what crosses this wall, with "
                f"inflow.{density.name} = 0 or a value of {density.potential}, as on the others"
            )
        found += [density.name] * paired
    return found
