"""The `Model` that a model file fills in."""

import dataclasses
import keyword
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import sympy
from sympy import Expr

from modelgen.declare import declaration as frozen
from modelgen.declare.location import calling_frame, calling_location
from modelgen.declare.normal_form import conservation_law, normalized, scalar_density
from modelgen.declare.validation import validate
from modelgen.spec import Range
from modelgen.tensor import symbols
from modelgen.tensor.calculus import Div, Grad

# Cases and results use these names for themselves.
RESERVED = frozenset({"x", "y", "z", "t", "pi", "space", "property"})
RESERVED_FOR_FIELDS = frozenset({"p", "load", "traction", "plate", "inflow", "stress"})
NAME_RULE = (
    "a name has ASCII letters, digits and inner underscores, starts with a letter, "
    "and is not a Python keyword"
)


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
        _check_identifier(name)
        doc = (calling_frame().f_globals.get("__doc__") or "").strip()
        self.base: Model | None = None if extends is None else find_base(extends, location)
        blank = frozen.Declaration(name, doc, (), (), (), (), (), (), {}, {}, frozenset(), location)
        self._declared: frozen.Declaration = self.base._declared if self.base else blank
        self._update(name=name, doc=doc, location=location, manufactured=())

    @property
    def name(self) -> str:
        return self._declared.name

    def __getitem__(self, name: str) -> sympy.Symbol:
        """The parameter, field or rate of this name."""
        known = self._symbols()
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
    ) -> sympy.Symbol:
        """A value that a case may change. `range` is closed, with None for an open end."""
        self._check_new(name)
        symbol, limits = sympy.Symbol(name, real=True), _range(name, range)
        value = _default(name, default, limits)
        new = frozen.Parameter(symbol, value, str(doc), unit, limits, calling_location())
        self._update(parameters=(*self._declared.parameters, new))
        return symbol

    def defaults(self, **values: float) -> None:
        """Give inherited parameters other defaults."""
        parameters = {str(old.symbol): old for old in self._declared.parameters}
        for name, value in values.items():
            if name not in parameters:
                raise calling_location().error(f"{name!r} is not a parameter of this model")
            default = _default(name, value, parameters[name].range)
            parameters[name] = dataclasses.replace(parameters[name], default=default)
        self._update(parameters=tuple(parameters.values()))

    def displacement(self, name: str) -> sympy.Symbol:
        """The displacement of the skeleton."""
        return self._variable(name, "displacement", rank=1)

    def density(
        self, name: str, reference: Any = 1, unit: str | None = None, range: Range | None = None
    ) -> sympy.Symbol:
        """A conserved scalar. A run fails if it leaves `range`, which is inferred by default."""
        return self._variable(name, "density", 0, reference, unit, range)

    def temperature(
        self, name: str, reference: Any = 1, range: Range | None = None
    ) -> sympy.Symbol:
        """The absolute temperature. The energy is then Helmholtz's free energy."""
        return self._variable(name, "temperature", 0, reference, None, range)

    def velocity(self, name: str) -> sympy.Symbol:
        """A vector rate that moves a density."""
        return self._variable(name, "velocity", rank=1)

    def heat_flux(self, name: str) -> sympy.Symbol:
        """The conducted flux of heat."""
        return self._variable(name, "heat flux", rank=1)

    def reaction_rate(self, name: str) -> sympy.Symbol:
        """A scalar rate that makes or uses up densities."""
        return self._variable(name, "reaction rate", rank=0)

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

    def constraint(self, lhs: Any, equals: Any = 0) -> None:
        """The kinematics of one density: Dt(density) + div(flux) = source, linear in the rates."""
        self._set_constraint(lhs, equals, replace=False)

    def replace_constraint(self, lhs: Any, equals: Any = 0) -> None:
        """Replace the constraint of the density whose time derivative `lhs` holds."""
        self._set_constraint(lhs, equals, replace=True)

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
        _check_identifier(name)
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
        _check_identifier(name)
        if name in reserved:
            raise calling_location().error(f"the name {name!r} is reserved; choose another")
        if name in self._symbols():
            raise calling_location().error(f"the name {name!r} is used twice")

    def _variable(
        self,
        name: str,
        kind: frozen.Kind,
        rank: int,
        reference: Any = 0,
        unit: str | None = None,
        limits: Range | None = None,
    ) -> sympy.Symbol:
        location = calling_location()
        self._check_new(name, RESERVED | RESERVED_FOR_FIELDS)
        if kind in ("displacement", "temperature", "heat flux") and self._declared.symbols(kind):
            raise location.error(f"{name!r} is a second {kind}, and a model has at most one")
        with location.blame(f"the reference of {name!r}"):
            reference = normalized(reference)
        limits = None if limits is None else _range(name, limits)
        new = frozen.Variable(symbols.field(name, rank), kind, reference, unit, limits, location)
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
                terms[label] = frozen.Term(label, scalar_density(value), location)
                self._note_source(normalized(value))
        self._update(**{kind: tuple(term for term in terms.values() if term.value != 0)})

    def _set_constraint(self, lhs: Any, equals: Any, replace: bool) -> None:
        location = calling_location()
        with location.blame("constraint"):
            expr = normalized(lhs) - normalized(equals)
            law = conservation_law(expr, self._declared.densities, self._declared.rates)
        density, flux, source = law
        constraints = {old.density: old for old in self._declared.constraints}
        if density in constraints and not replace:
            raise location.error(
                f"{density} has two constraints; to replace, call replace_constraint"
            )
        constraints[density] = frozen.Constraint(density, flux, source, location)
        self._update(constraints=tuple(constraints.values()))

    def _note_source(self, written: Expr) -> None:
        """Keep what the normal form loses: the user's shorthands, and what stood under a grad."""
        shorthands = {}
        for name, value in list(calling_frame().f_locals.items()):
            related = isinstance(value, Expr) and set() < value.free_symbols <= written.free_symbols
            if related and value.args and is_identifier(name):
                # A variable that this term does not use may hold anything.
                with suppress(symbols.TensorError):
                    shorthands[name] = normalized(value)
        under = {symbol for node in written.atoms(Grad, Div) for symbol in node.free_symbols}
        self._update(
            shorthands={**self._declared.shorthands, **shorthands},
            differentiated=self._declared.differentiated | under,
        )


def is_identifier(name: Any) -> bool:
    """Whether generated code can use the name."""
    pattern = r"[A-Za-z]([A-Za-z0-9_]*[A-Za-z0-9])?"
    return (
        isinstance(name, str) and bool(re.fullmatch(pattern, name)) and not keyword.iskeyword(name)
    )


def _check_identifier(name: Any) -> None:
    if not is_identifier(name):
        raise calling_location().error(
            f"the name {name!r} cannot be used in generated code: {NAME_RULE}"
        )


def _range(name: str, limits: Any) -> Range:
    try:
        low, high = (None if end is None or math.isinf(end) else float(end) for end in limits)
    except (TypeError, ValueError):
        raise calling_location().error(
            f"the range of {name!r} must be (low, high), with None for an open end"
        ) from None
    return low, high


def _default(name: str, default: Any, limits: Range) -> float:
    try:
        value = math.nan if isinstance(default, str | bool) else float(default)
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise calling_location().error(f"the default of {name!r} must be a number, not {default!r}")
    low, high = limits
    if (low is not None and value < low) or (high is not None and value > high):
        raise calling_location().error(f"the default of {name!r} is outside its range {limits}")
    return value
