"""The `Model` that a model file fills in."""

import dataclasses
from contextlib import suppress
from pathlib import Path
from typing import Any

import sympy
from sympy import Expr

from modelgen.declare import declaration as frozen
from modelgen.declare.arguments import (
    check_identifier,
    checked_default,
    checked_range,
    is_identifier,
)
from modelgen.declare.location import calling_frame, calling_location
from modelgen.declare.normal_form import (
    conservation_law,
    normalized,
    rate_constraint,
    scalar_density,
)
from modelgen.declare.validation import validate
from modelgen.spec import Range, Shape
from modelgen.tensor import symbols
from modelgen.tensor.algebra import as_tensor
from modelgen.tensor.calculus import Div, Grad, Rate, expand_derivatives

# Cases and results use these names for themselves.
RESERVED = frozenset({"x", "y", "z", "t", "pi", "space", "property"})
RESERVED_FOR_FIELDS = frozenset({"p", "load", "traction", "plate", "inflow", "stress"})
SHAPES = {
    "scalar": symbols.Field,
    "vector": symbols.VectorField,
    "symmetric": symbols.SymmetricField,
    "deviatoric": symbols.DeviatoricField,
}


class Model:
    """The physics of a problem: its fields, energy, dissipation and constraints.

    `extends` starts from a copy of another model: a `Model`, a file (relative to the calling
    one), or the name of a shipped model.
    """

    height = symbols.height
    up = symbols.up

    def __init__(self, name: str, extends: "Model | str | Path | None" = None) -> None:
        from modelgen.declare.loader import find_base  # The loader, in turn, looks for Models.

        location = calling_location()
        check_identifier(name)
        doc = (calling_frame().f_globals.get("__doc__") or "").strip()
        self.base: Model | None = None if extends is None else find_base(extends, location)
        blank = frozen.Declaration(name, doc, location)
        self._declared: frozen.Declaration = self.base._declared if self.base else blank
        self._update(name=name, doc=doc, location=location, manufactured=())

    @property
    def name(self) -> str:
        return self._declared.name

    def __getitem__(self, name: str) -> sympy.Symbol:
        """The parameter, field or rate of this name, or a shorthand of the model's file."""
        known = self._symbols()
        if name not in known and name in self._declared.shorthands:
            return self._declared.shorthands[name]
        if name not in known:
            raise calling_location().error(f"no {name!r} here; the model has {', '.join(known)}")
        return known[name]

    def symbols(self, names: str) -> list[sympy.Symbol]:
        """Several parameters, fields or rates: `rho, T = model.symbols("rho T")`."""
        return [self[name] for name in names.replace(",", " ").split()]

    def parameter(
        self,
        name: str,
        default: float,
        doc: str = "",
        unit: str | None = None,
        range: Range = (None, None),
        uniform: bool = False,
    ) -> sympy.Symbol:
        """A value that a case may change. `range` is closed, with None for an open end.

        A `uniform` one is a property of something that moves, and may not vary from place to place.
        """
        self._check_new(name)
        symbol, limits = sympy.Symbol(name, real=True), checked_range(name, range)
        value = checked_default(name, default, limits)
        new = frozen.Parameter(symbol, value, str(doc), unit, limits, calling_location(), uniform)
        self._update(parameters=(*self._declared.parameters, new))
        return symbol

    def defaults(self, **values: float) -> None:
        """Give inherited parameters other defaults."""
        parameters = {str(old.symbol): old for old in self._declared.parameters}
        for name, value in values.items():
            if name not in parameters:
                raise calling_location().error(f"{name!r} is not a parameter of this model")
            default = checked_default(name, value, parameters[name].range)
            parameters[name] = dataclasses.replace(parameters[name], default=default)
        self._update(parameters=tuple(parameters.values()))

    def require(self, inequality: Any, otherwise: str) -> None:
        """A bound among the parameters, such as `a >= b`. A case that breaks it is told why."""
        location = calling_location()
        is_bound = isinstance(inequality, sympy.GreaterThan | sympy.LessThan)
        if not is_bound or not inequality.free_symbols <= self._declared.defaults.keys():
            raise location.error("require needs a >= or a <= among parameters; a field has a range")
        margin = frozen.Term(str(otherwise), inequality.gts - inequality.lts, location)
        self._update(required=(*self._declared.required, margin))

    def displacement(self, name: str, finite: bool = False) -> sympy.Symbol:
        """The displacement of the skeleton. If `finite`, a load follows the deformed surface."""
        return self._variable(name, "displacement", symbols.VectorField, finite=bool(finite))

    def density(
        self,
        name: str,
        reference: Any = 1,
        unit: str | None = None,
        range: Range | None = None,
        potential: str | None = None,
    ) -> sympy.Symbol:
        """A conserved scalar. A run fails if it leaves `range`, which is inferred by default.

        `potential` names the energy's derivative in it. If that name is "p", it is the pressure.
        """
        if potential == name:
            raise calling_location().error(f"the name {name!r} is used twice")
        if potential is not None:
            self._check_new(potential, RESERVED | RESERVED_FOR_FIELDS - {"p"})
        return self._variable(
            name, "density", symbols.Field, reference, unit, range, potential=potential
        )

    def temperature(
        self, name: str, reference: Any = 1, range: Range | None = None
    ) -> sympy.Symbol:
        """The absolute temperature. The energy is then Helmholtz's free energy."""
        return self._variable(name, "temperature", symbols.Field, reference, None, range)

    def internal(
        self,
        name: str,
        shape: Shape = "scalar",
        reference: Any = 0,
        irreversible: bool = False,
        unit: str | None = None,
    ) -> sympy.Symbol:
        """A variable of the material's memory, whose `Dt` goes in the dissipation.

        An `irreversible` scalar never falls.
        """
        location = calling_location()
        if shape not in SHAPES:
            raise location.error(f"the shape of {name!r} must be one of {', '.join(SHAPES)}")
        if shape != "scalar" and (irreversible or reference != 0):
            raise location.error(f"{name!r}: only a scalar can be irreversible or have a reference")
        return self._variable(
            name,
            "internal variable",
            SHAPES[shape],
            reference,
            unit,
            irreversible=bool(irreversible),
        )

    def field(self, name: str, reference: Any = 0, unit: str | None = None) -> sympy.Symbol:
        """A scalar with no history, in which the energy is stationary, as an electric potential."""
        return self._variable(name, "field", symbols.Field, reference, unit)

    def velocity(self, name: str) -> sympy.Symbol:
        """A vector rate that moves a density."""
        return self._variable(name, "velocity", symbols.VectorField)

    def heat_flux(self, name: str) -> sympy.Symbol:
        """The conducted flux of heat."""
        return self._variable(name, "heat flux", symbols.VectorField)

    def reaction_rate(self, name: str) -> sympy.Symbol:
        """A scalar rate that makes or uses up densities."""
        return self._variable(name, "reaction rate", symbols.Field)

    def energy(self, /, *unlabelled: Any, **terms: Any) -> None:
        """Add labelled terms to the free energy per volume."""
        self._set_terms("energy", unlabelled, terms, replace=False)

    def dissipation(self, /, *unlabelled: Any, **terms: Any) -> None:
        """Add labelled terms to the dissipation potential per volume."""
        self._set_terms("dissipation", unlabelled, terms, replace=False)

    def replace_energy(self, /, **terms: Any) -> None:
        """Replace energy terms by label; 0 removes one."""
        self._set_terms("energy", (), terms, replace=True)

    def replace_dissipation(self, /, **terms: Any) -> None:
        """Replace dissipation terms by label; 0 removes one."""
        self._set_terms("dissipation", (), terms, replace=True)

    def constraint(self, lhs: Any, equals: Any = 0, multiplier: str = "p") -> sympy.Symbol | None:
        """The kinematics of one density: Dt(density) + div(flux) = source, linear in the rates.

        With no density's rate, it constrains the rates or the state, and returns its multiplier.
        """
        return self._set_constraint(lhs, equals, multiplier, replace=False)

    def replace_constraint(
        self, lhs: Any, equals: Any = 0, multiplier: str = "p"
    ) -> sympy.Symbol | None:
        """Replace the constraint of the density whose rate `lhs` holds, or of the multiplier."""
        return self._set_constraint(lhs, equals, multiplier, replace=True)

    def supply(self, /, **fields: Any) -> None:
        """Add sources that no energy drives, such as growth or decay, per volume and time."""
        location = calling_location()
        for name, value in fields.items():
            with location.blame(f"the supply of {self[name]}"):
                term = frozen.Term(name, expand_derivatives(self._noted(value)), location)
            self._update(supplies=(*self._declared.supplies, term))

    def pressure(self, value: Any) -> None:
        """Say what `p` means in cases and results, in place of the derived pressure."""
        location = calling_location()
        with location.blame("the pressure"):
            self._update(pressure=frozen.Term("p", scalar_density(self._noted(value)), location))

    def formerly(self, /, **terms: Any) -> None:
        """Give the energy terms from before a correction, so that runs stored then still resume."""
        with calling_location().blame("a former term"):
            former = {label: scalar_density(value) for label, value in terms.items()}
        self._update(former={**self._declared.former, **former})

    def carrier(self, /, **densities: sympy.Symbol) -> None:
        """Name the density that carries the part of a term's entropy that belongs to no one."""
        labels = [term.label for term in self._declared.energy]
        for label, density in densities.items():
            if label not in labels or density not in self._declared.densities:
                raise calling_location().error(
                    f"carrier needs an energy term's label and a density, not {label}={density}"
                )
        self._update(carriers={**self._declared.carriers, **densities})

    def manufactured(self, name: str, /, **fields: Any) -> None:
        """An exact solution in x, y, z and t, with a list of components for a vector."""
        location = calling_location()
        check_identifier(name)
        if name in [known.name for known in self._declared.manufactured]:
            raise location.error(f"the manufactured solution {name!r} is declared twice")
        with location.blame(f"manufactured solution {name!r}"):
            values = {self[field]: normalized(value) for field, value in fields.items()}
        solution = frozen.Manufactured(name, values, location)
        self._update(manufactured=(*self._declared.manufactured, solution))

    def declaration(self) -> frozen.Declaration:
        """The model as frozen data. Raises `ModelError` if it is incomplete or inconsistent."""
        validate(self._declared)
        return self._declared

    def _update(self, **changes: Any) -> None:
        self._declared = dataclasses.replace(self._declared, **changes)

    def _symbols(self) -> dict[str, sympy.Symbol]:
        symbols = [parameter.symbol for parameter in self._declared.parameters]
        symbols += [variable.symbol for variable in self._declared.variables]
        return {symbol.name: symbol for symbol in symbols}

    def _check_new(self, name: str, reserved: frozenset[str] = RESERVED) -> None:
        check_identifier(name)
        if name in reserved:
            raise calling_location().error(f"the name {name!r} is reserved; choose another")
        if name in (*self._symbols(), *(v.potential for v in self._declared.variables)):
            raise calling_location().error(f"the name {name!r} is used twice")

    def _variable(
        self,
        name: str,
        kind: frozen.Kind,
        shape: type[sympy.Symbol],
        reference: Any = 0,
        unit: str | None = None,
        limits: Range | None = None,
        **more: Any,
    ) -> sympy.Symbol:
        location = calling_location()
        free = {"p"} if kind.endswith("multiplier") else set()
        self._check_new(name, RESERVED | RESERVED_FOR_FIELDS - free)
        if kind in ("displacement", "temperature", "heat flux") and self._declared.symbols(kind):
            raise location.error(f"{name!r} is a second {kind}, and a model has at most one")
        with location.blame(f"the reference of {name!r}"):
            reference = normalized(reference)
        limits = None if limits is None else checked_range(name, limits)
        new = frozen.Variable(shape(name), kind, reference, unit, limits, location, **more)
        self._update(variables=(*self._declared.variables, new))
        return new.symbol

    def _set_terms(
        self, kind: str, unlabelled: tuple[Any, ...], values: dict[str, Any], replace: bool
    ) -> None:
        location = calling_location()
        if unlabelled:
            raise location.error(f"each term needs a label, as in model.{kind}(label=...)")
        terms = {term.label: term for term in getattr(self._declared, kind)}
        for label, value in values.items():
            if label in terms and not replace:
                raise location.error(
                    f"the {kind} label {label!r} is used twice; to replace, call replace_{kind}"
                )
            if replace and label not in terms:
                raise location.error(f"no {kind} term {label!r}; there are {', '.join(terms)}")
            with location.blame(f"{kind} term {label!r}"):
                terms[label] = frozen.Term(label, scalar_density(self._noted(value)), location)
        self._update(**{kind: tuple(term for term in terms.values() if term.value != 0)})
        if kind == "energy":
            former = self._declared.former
            self._update(former={label: former[label] for label in former if label not in values})

    def _set_constraint(
        self, lhs: Any, equals: Any, multiplier: str, replace: bool
    ) -> sympy.Symbol | None:
        location, model = calling_location(), self._declared
        with location.blame("constraint"):
            expr = normalized(lhs) - normalized(equals)
            self._update(asks_dimension=model.asks_dimension or _asks_dimension(lhs, equals))
            if symbols.rank(expr) or not expr.has(symbols.Field):
                raise symbols.TensorError(f"it must be a scalar that holds a field, not {expr}")
            if expr.atoms(Rate) - set(model.rates):
                if multiplier != "p":
                    raise symbols.TensorError("a density's multiplier is its potential; name that")
                self._add_constraint(conservation_law(expr, model.densities, model.rates), replace)
                return None
            on_rates = bool(model.rates) and expr.has(*model.rates)
            symbol = self._multiplier(multiplier, on_rates, replace)
            if on_rates:
                law = rate_constraint(self._noted(expr), model.rates, model.symbols("velocity"))
                self._add_constraint([symbol, *law], replace)
            else:
                self._set_terms("energy", (), {f"constraint of {symbol}": -symbol * expr}, replace)
        return symbol

    def _multiplier(self, name: str, on_rates: bool, replace: bool) -> sympy.Symbol:
        kind: frozen.Kind = "multiplier" if on_rates else "state multiplier"
        if replace and symbols.Field(name) not in self._declared.symbols(kind):
            raise calling_location().error(f"no such constraint has the multiplier {name!r}")
        return self[name] if replace else self._variable(name, kind, symbols.Field)

    def _add_constraint(self, law: list[Expr], replace: bool) -> None:
        location, (field, flux, source) = calling_location(), law
        constraints = {old.field: old for old in self._declared.constraints}
        if field in constraints and not replace:
            raise location.error(
                f"{field} has two constraints; to replace, call replace_constraint"
            )
        constraints[field] = frozen.Constraint(field, flux, source, location)
        self._update(constraints=tuple(constraints.values()))

    def _noted(self, value: Any) -> Expr:
        """The normalized value. What that form loses, such as the user's shorthands, is kept."""
        written = normalized(value)
        shorthands = {}
        for name, held in list(calling_frame().f_locals.items()):
            related = isinstance(held, Expr) and set() < held.free_symbols <= written.free_symbols
            if related and held.args and is_identifier(name):
                # A variable that this term does not use may hold anything.
                with suppress(symbols.TensorError):
                    shorthands[name] = normalized(held)
        under = {symbol for node in written.atoms(Grad, Div) for symbol in node.free_symbols}
        self._update(
            shorthands={**self._declared.shorthands, **shorthands},
            differentiated=self._declared.differentiated | under,
            asks_dimension=self._declared.asks_dimension or _asks_dimension(value),
        )
        return written


def _asks_dimension(*values: Any) -> bool:
    return any(as_tensor(value).has(symbols.dimension) for value in values)
