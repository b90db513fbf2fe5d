"""A block of 2 x 1 x 1 in the formats of other programs, written as those programs write it."""

import numpy as np
from scipy.io import netcdf_file

# Two hexahedra along x. Node 1 + i + 3 j + 6 k is at (i, j, k).
POINTS = np.array([(i, j, k) for k in range(2) for j in range(2) for i in range(3)], dtype=float)
HEXAHEDRA = np.array([[1, 2, 5, 4, 7, 8, 11, 10], [2, 3, 6, 5, 8, 9, 12, 11]])

ABAQUS = """*Heading
** Job name: Job-1
*Part, name=Unused
*Node
1, 9., 9., 9.
*End Part
*Part, name=Ground
*Node
{nodes}
*Element, type=C3D8RP, elset=Clay
10, 1, 2, 5, 4, 7, 8,
    11, 10
*Element, type=C3D8P
20, 2, 3, 6, 5, 8, 9, 12, 11
*Elset, elset=Set-1
20,
*End Part
*Assembly, name=Assembly
*Instance, name=Ground-1, part=GROUND
  0., 0., -1.
*End Instance
*Nset, nset=Base, instance=Ground-1, generate
 1, 6, 1
*Nset, nset=Corner, instance=Ground-1
 1,
*Elset, elset=Set-1, instance=Ground-1
 10,
*Elset, elset=_Top_S2, internal, instance=Ground-1, generate
 10, 20, 10
*Surface, type=ELEMENT, name=Top
_TOP_S2, S2
*Surface, type=ELEMENT,
 name=Ends
Ground-1.clay, S6
Ground-1.20, S4
*Surface, name=Fault
Ground-1.10, S4
*End Assembly
*Step
*End Step
""".format(nodes="\n".join(f"{n}, {x}, {y}, {z}" for n, (x, y, z) in enumerate(POINTS, 1)))


def write_exodus(path, points, blocks, side_sets=(), node_sets=(), permeability=None):
    """Each block is (id, name, type, nodes); each set (id, name, ...), counting from one."""
    with netcdf_file(path, "w", version=2) as file:

        def variable(name, values, **attributes):
            values = np.asarray(values)
            values = values.astype("i4") if values.dtype.kind == "i" else values
            axes = [f"{name}_{axis}" for axis in range(values.ndim)]
            for axis, length in zip(axes, values.shape, strict=True):
                file.createDimension(axis, length)
            stored = file.createVariable(name, values.dtype, axes)
            stored[:] = values
            for key, value in attributes.items():
                setattr(stored, key, value)

        def texts(name, words):
            variable(name, np.array(words, dtype="S33").view("S1").reshape(len(words), 33))

        for axis, values in zip("xyz", np.transpose(points), strict=False):
            variable(f"coord{axis}", values)
        for prefix, groups in (("eb", blocks), ("ss", side_sets), ("ns", node_sets)):
            if groups:
                variable(f"{prefix}_prop1", [group[0] for group in groups])
                texts(f"{prefix}_names", [group[1] for group in groups])
        for index, (_, _, kind, nodes) in enumerate(blocks, 1):
            variable(f"connect{index}", nodes, elem_type=kind)
            if permeability:
                variable(f"vals_elem_var1eb{index}", [[permeability[index - 1]] * len(nodes)])
        if permeability:
            texts("name_elem_var", ["k"])
        for index, (_, _, elements, sides) in enumerate(side_sets, 1):
            variable(f"elem_ss{index}", elements)
            variable(f"side_ss{index}", sides)
        for index, (_, _, nodes) in enumerate(node_sets, 1):
            variable(f"node_ns{index}", nodes)
    return path
