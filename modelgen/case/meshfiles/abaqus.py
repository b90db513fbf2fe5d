"""Abaqus input files.

meshio knows few of the elements with a pore pressure, and drops surfaces and the place of a part.
"""

import re
from pathlib import Path

import numpy as np
from scipy.special import cosdg, sindg

from modelgen.case.cells import Indices, Points
from modelgen.case.meshfiles.abaqus_keywords import Keyword, keywords
from modelgen.case.meshfiles.contents import Contents, Tags

# The pattern of each family of elements, which captures its nodes, and its kinds by these.
FAMILIES = {
    r"(?:D|A|DC|Q)?C3D(\d+)": {
        **dict.fromkeys((4, 10), "tetra"),
        **dict.fromkeys((6, 15), "wedge"),
        **dict.fromkeys((8, 20, 27), "hexahedron"),
        5: "pyramid",
    },
    r"(?:CPE|CPS|CAX|DC2D|DCAX|AC2D|M3D|SFM3D|R3D|STRI|D?S)(\d)": {
        **dict.fromkeys((3, 6), "triangle"),
        **dict.fromkeys((4, 8, 9), "quad"),
    },
    r"(?:T[23]D|DC1D|R2D|B[23](?=1))(\d)": dict.fromkeys((1, 2, 3), "line"),
}
# These make or join nodes and elements, so the mesh is another without them.
UNSUPPORTED = re.compile("NGEN|NFILL|NCOPY|NMAP|ELGEN|ELCOPY|SYSTEM|TIE|EQUATION|MPC|CONTACTPAIR")
LONGEST_RANGE, MOST_MEMBERS = 50_000_000, 1_000_000
ANALYSIS = ("STEP", "MATERIAL", "BOUNDARY", "INITIALCONDITIONS")


def read(path: Path, data: bytes) -> Contents:
    found = keywords(path, data)
    if refused := [keyword.name for keyword in found if UNSUPPORTED.fullmatch(keyword.name)]:
        raise ValueError(f"it has *{refused[0]}, which changes the mesh and is not supported")
    part, assembly, instance = _scopes(found)
    if any(k.name == "NODE" for k in part) and any(k.name == "NODE" for k in assembly):
        assembly = [_without_references(k) for k in assembly if k.name != "NODE"]
    deck = Deck([*part, *assembly])
    deck.add_sets(part, prefix=f"{instance.option('NAME')}." if instance else "")
    deck.add_sets(assembly, prefix="")
    if instance:
        deck.contents.points = _placed(deck.contents.points, instance)
    if any(keyword.name in ANALYSIS for keyword in found):
        deck.contents.note("its materials, conditions and steps are not read")
    return deck.contents


def _scopes(found: list[Keyword]) -> tuple[list[Keyword], list[Keyword], Keyword | None]:
    """The keywords of the one part that is placed, those outside of parts, and its instance."""
    instances = [keyword for keyword in found if keyword.name == "INSTANCE"]
    if len(instances) > 1:
        raise ValueError("it has several instances, which share no nodes; merge them into one")
    outside: list[Keyword] = []
    parts: dict[str, list[Keyword]] = {}
    scope = outside
    for keyword in found:
        if keyword.name in ("PART", "INSTANCE"):
            name = keyword.option("NAME" if keyword.name == "PART" else "PART")
            scope = parts.setdefault(name.upper(), [])
        elif keyword.name in ("ENDPART", "ENDINSTANCE"):
            scope = outside
        else:
            scope.append(keyword)
    if not instances and len(parts) > 1:
        raise ValueError("it has several parts, and no instance to say which is meant")
    name = instances[0].option("PART").upper() if instances else next(iter(parts), "")
    part = parts.get(name, [])
    if part and any(keyword.name == "ELEMENT" for keyword in outside):
        raise ValueError("it has elements outside its part, such as springs or masses; remove them")
    return part, outside, next(iter(instances), None)


def _without_references(keyword: Keyword) -> Keyword:
    """The assembly's own nodes are reference points, in no cell. Bare numbers are theirs."""
    is_of_nodes = keyword.name == "NSET" or keyword.options.get("TYPE", "").upper() == "NODE"
    if not is_of_nodes or "INSTANCE" in keyword.options:
        return keyword
    rows = ([e for e in row if e and not e.isdigit()] for row in keyword.rows)
    return keyword._replace(rows=[row for row in rows if row])


def _points(keyword: Keyword) -> Points:
    """Cylindrical and spherical coordinates have their angles in degrees."""
    rows = [[float(entry or 0) for entry in [*row, "", "", ""][1:4]] for row in keyword.rows]
    points, system = np.reshape(rows, (-1, 3)), keyword.options.get("SYSTEM", "R").upper()
    if system == "R":
        return points
    if system not in ("C", "S"):
        raise ValueError(f"its nodes have SYSTEM={system}, which is not supported")
    radius, turn, height = points.T
    if system == "S":
        radius, height = radius * cosdg(height), radius * sindg(height)
    return np.c_[radius * cosdg(turn), radius * sindg(turn), height]


def _placed(points: Points, instance: Keyword) -> Points:
    """An instance is shifted, and then turned about an axis through two points."""
    from scipy.spatial.transform import Rotation

    shift, turn = ([float(entry or 0) for entry in row] for row in [*instance.rows, [], []][:2])
    points = points + [*shift, 0, 0, 0][:3]
    if not turn:
        return points
    start, end = np.reshape(turn[:6], (2, 3))
    axis = (end - start) / np.linalg.norm(end - start)
    return start + Rotation.from_rotvec(axis * turn[6:7], degrees=True).apply(points - start)


class Deck:
    """Abaqus's names ignore case. A set of the assembly hides one of the part with its name."""

    def __init__(self, found: list[Keyword]) -> None:
        rows = [row for keyword in found if keyword.name == "NODE" for row in keyword.rows]
        if not rows:
            raise ValueError("it has no *NODE")
        self.contents = Contents(np.concatenate([_points(k) for k in found if k.name == "NODE"]))
        self._tags = {
            "NSET": Tags(np.array([int(row[0]) for row in rows], dtype=np.int64), "nodes")
        }
        elements = [self._add_elements(keyword) for keyword in found if keyword.name == "ELEMENT"]
        self._tags["ELSET"] = Tags(np.concatenate([np.empty(0, dtype=int), *elements]), "elements")
        self._sets: dict[tuple[str, str], Indices] = {}
        self._spare = MOST_MEMBERS + 200 * (len(rows) + self.contents.count)

    def add_sets(self, found: list[Keyword], prefix: str) -> None:
        """The sets and surfaces of one scope, by their names, with and without the prefix."""
        own: dict[tuple[str, str], Indices] = {}
        spellings: dict[tuple[str, str], str] = {}
        for keyword in found:
            if (defined := self._defined(keyword)) is not None:
                kind, name, members = defined
                key = kind, name.upper()
                own[key] = np.r_[own.get(key, members[:0]), members]
                self._sets[key] = self._sets[kind, (prefix + name).upper()] = own[key]
                spellings.setdefault(key, name)
        groups: dict[str, list[Indices]] = {}
        for key, name in spellings.items():
            for alias in {name, prefix + name}:
                if key[0] == "NSET":
                    self.contents.node_sets[alias] = own[key]
                else:
                    groups.setdefault(alias, []).append(own[key])
        self.contents.sets |= groups

    def _defined(self, keyword: Keyword) -> tuple[str, str, Indices] | None:
        """The kind, the name and the members of the set that a keyword adds to."""
        kind = {"NODE": "NSET", "ELEMENT": "ELSET"}.get(keyword.name, keyword.name)
        if kind == "SURFACE":
            return self._surface(keyword)
        if kind not in self._tags or not keyword.options.get(kind):
            return None
        # meshio writes its own notes on a Gmsh mesh as if they were sets.
        if keyword.options[kind].startswith("gmsh:"):
            return None
        entries = keyword.entries
        if keyword.name == "NODE":
            entries = [row[0] for row in keyword.rows]
        elif keyword.name == "ELEMENT":
            entries = entries[:: _element(keyword)[1] + 1]
        elif "GENERATE" in keyword.options:
            ranges = ([int(entry) for entry in row if entry] for row in keyword.rows)
            tags = [self._generated(kind, numbers) for numbers in ranges if numbers]
            entries = list(map(str, np.unique(np.concatenate([np.empty(0, dtype=int), *tags]))))
        elif kind == "NSET" and "ELSET" in keyword.options:
            return None
        return kind, keyword.options[kind], self._members(kind, entries)

    def _generated(self, kind: str, numbers: list[int]) -> Indices:
        """The tags in a range. It may have gaps."""
        first, last, step = [*numbers, 1][:3] if len(numbers) > 1 else (0, 0, 0)
        if step < 1 or not 0 <= (last - first) // step < LONGEST_RANGE:
            raise ValueError(
                f"its GENERATE {', '.join(map(str, numbers))} is not a first number, a last and a "
                f"step above zero, for at most {LONGEST_RANGE:,} members"
            )
        tags = self._tags[kind].between(first, last)
        self._spend(len(tags))
        return tags[(tags - first) % step == 0]

    def _spend(self, members: int) -> None:
        self._spare -= members
        if self._spare < 0:
            raise ValueError("its sets list far more members than the mesh has; do they repeat?")

    def _surface(self, keyword: Keyword) -> tuple[str, str, Indices] | None:
        name, kind = keyword.option("NAME"), keyword.options.get("TYPE", "ELEMENT").upper()
        if kind == "NODE":
            return "NSET", name, self._members("NSET", [row[0] for row in keyword.rows])
        faces: dict[str, list[str]] = {}
        for owner, face, *_ in ([*row, ""] for row in keyword.rows):
            faces.setdefault(face.upper(), []).append(owner)
        if kind != "ELEMENT" or not faces or not all(re.fullmatch(r"[SE]\d", f) for f in faces):
            self.contents.note(f"its surface {name} is left out, since it lists no numbered faces")
            return None
        members = [self._members("ELSET", owners) for owners in faces.values()]
        sides = np.repeat([int(face[1]) - 1 for face in faces], list(map(len, members)))
        return "SURFACE", name, self.contents.add_sides(np.concatenate(members), sides)

    def _members(self, kind: str, entries: list[str]) -> Indices:
        """Nodes or elements, given by their numbers or by the names of their sets."""
        tags, parts = [], []
        for entry in entries:
            if (kind, entry.upper()) in self._sets and not entry.isdigit():
                parts.append(self._sets[kind, entry.upper()])
            elif (number := entry.rpartition(".")[2]).isdigit():
                tags.append(int(number))
            else:
                raise ValueError(f"it refers to a set {entry} that it has not defined")
        self._spend(sum(map(len, parts)))
        return np.concatenate([self._tags[kind].places(np.array(tags, dtype=int)), *parts])

    def _add_elements(self, keyword: Keyword) -> Indices:
        kind, count = _element(keyword)
        if len(keyword.entries) % (count + 1):
            raise ValueError(f"an element of type {keyword.option('TYPE')} lacks nodes")
        rows = np.array(keyword.entries, dtype=np.int64).reshape(-1, count + 1)
        nodes = self._tags["NSET"].places(rows[:, 1:])
        if kind == "line" and count == 3 and len(nodes):
            # Abaqus lists the middle node second, but meshio writes it last.
            a, b, c = self.contents.points[nodes[0]]
            nodes = nodes[:, [0, 2, 1]] if np.linalg.norm(c - a) > np.linalg.norm(b - a) else nodes
        self.contents.add_block(kind, nodes)
        if re.match("D?CAX", name := keyword.option("TYPE").upper()):
            self.contents.axisymmetric = name
        return rows[:, 0]


def _element(keyword: Keyword) -> tuple[str, int]:
    """The kind of a block's elements, and their number of nodes."""
    name = keyword.option("TYPE").upper()
    for pattern, kinds in FAMILIES.items():
        if (match := re.match(pattern, name)) and int(match[1]) in kinds:
            return kinds[int(match[1])], max(int(match[1]), 2)
    raise ValueError(f"it has elements of type {name}, which is not supported")
