"""A case's parameters and values, as the definitions of a script."""

from collections.abc import Sequence
from typing import Any

from modelgen.case.schema import Value
from modelgen.case.series import Series
from modelgen.case.values import AXES
from modelgen.emit.layout import INDENT, WIDTH, escaped, statement
from modelgen.errors import CaseError
from modelgen.exporting.meshes import ScriptMesh
from modelgen.exporting.plan import Plan
from modelgen.exporting.spelling import Speller
from modelgen.exporting.values import code, number


class Data:
    """`lines` define values, and `updates` set those that follow a table for the next solve."""

    def __init__(self, plan: Plan, mesh: ScriptMesh, speller: Speller) -> None:
        self.plan, self.mesh, self.speller = plan, mesh, speller
        self.lines: list[str] = []
        self.updates: list[str] = []
        self.known = {axis: axis for axis in AXES}
        self.known |= {p.name: speller.globals[p.name] for p in plan.program.spec.parameters}
        self._regions: dict[str, str] = {}
        for parameter in plan.program.spec.parameters:
            unit = None if parameter.unit == "1" else parameter.unit
            doc = ", in ".join(filter(None, [parameter.doc, unit]))
            self._define(self.known[parameter.name], self._parameter(parameter.name), doc)
        self.parameters, self.lines = self.lines, []

    def value(self, key: str, value: Value, time: str = "t", mean: bool = False) -> str:
        """Code for a value at the time that a Constant holds, or for its `mean` over a step."""
        if isinstance(value, Series):
            return self._series(key, value, time, mean)
        timed = mean and "t" in value.names
        names = {name: self.argument(name) for name in self.unknowns([value])}
        text = code(value, self.known | names | {"t": "t" if timed else time})
        return f"over_step(gauss_mean(lambda t: {text}))" if timed else text

    def vector(self, key: str, parts: Sequence[Value], time: str = "t") -> str:
        """Code for a vector of such values."""
        return f"as_vector([{', '.join(self.value(key, part, time) for part in parts)}])"

    def unknowns(self, values: Sequence[Value]) -> list[str]:
        """The names of the unknowns in these values."""
        return sorted({name for value in values for name in value.names} - {*self.known, "t"})

    def argument(self, name: str) -> str:
        """What a function of the script calls an unknown."""
        return f"{name}_" if name in self.speller.taken else name

    def named(self, key: str, text: str, unknowns: Sequence[str] = ()) -> str:
        """Define some code under the name of its key. With unknowns, it is a function of those."""
        name = self.speller.fresh(*_words(key))
        if unknowns:
            head = f"def {name}({', '.join(map(self.argument, unknowns))}):"
            self.lines.append(f"{head}\n{statement('return ', text, INDENT)}")
        else:
            self._define(name, f"Constant({text})" if _is_number(text) else text)
        return name

    def _define(self, name: str, text: str, doc: str = "") -> None:
        lines, remark = statement(f"{name} = ", text), f"# {escaped(doc)}"[:WIDTH]
        fits = "\n" not in lines and len(f"{lines}  {remark}") <= WIDTH
        self.lines.append(
            (f"{lines}  {remark}" if fits else f"{remark}\n{lines}") if doc else lines
        )

    def _parameter(self, name: str) -> str:
        case = self.plan.case
        tables = {None: case.parameters} | {r: t for r, t in case.regions.items() if name in t}
        found = ""
        for region, table in tables.items():
            key, value = f"regions.{region}.{name}" if region else f"parameters.{name}", table[name]
            if others := sorted(value.names - {*AXES, "t"}):
                raise CaseError(f"{key}: a script cannot have a parameter that follows {others[0]}")
            text = self.value(key, value)
            found = (
                f"conditional(gt({self._region(region)}, 0.5), {text}, {found})" if region else text
            )
        return f"Constant({found})" if _is_number(found) else found

    def _region(self, name: str) -> str:
        if name not in self._regions:
            self._regions[name] = self.speller.fresh("in", name)
            self._define(self._regions[name], self.mesh.region(name))
        return self._regions[name]

    def _series(self, key: str, series: Series, time: str, mean: bool) -> str:
        rows, now = (self.speller.fresh(*_words(key), word) for word in ("table", "now"))
        pairs = ", ".join(f"({number(a)}, {number(b)})" for a, b in series.rows)
        self._define(rows, f"table_mean([{pairs}], steps={series.interpolation == 'step'})")
        self._define(now, f"Constant({number(float(series.evaluate({'t': 0.0})))})")
        value = f"float(over_step({rows}))" if mean else f"{rows}({time}, {time})"
        self.updates.append(f"{now}.assign({value})")
        return now


def _words(key: str) -> list[str]:
    """What a key gives, and then where. The first is the program's own word, and so a letter."""
    table, *rest = key.split(".")
    return (
        [*rest[1:], rest[0]]
        if table == "boundary" and rest[-1].isascii()
        else [table.rstrip("s"), *rest]
    )


def _is_number(text: Any) -> bool:
    try:
        float(text.strip("()"))
    except ValueError:
        return False
    return text.strip("()")[:1] in "-0123456789"
