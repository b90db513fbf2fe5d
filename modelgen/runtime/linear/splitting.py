"""Tell PETSc's preconditioners what they cannot see in a matrix."""

from typing import Any

import firedrake as fd
import numpy as np
import scipy.sparse
from firedrake.petsc import PETSc

from modelgen.runtime.adapter.elements import node_places, tabulated
from modelgen.runtime.adapter.topology import cell_nodes, node_count
from modelgen.runtime.evaluator import interpolated
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.space import rigid_modes


class Splitting:
    """Sets the splits, the rigid modes, and the linear coarse level of the displacement."""

    def __init__(self, problem: Problem, preconditioner: PETSc.PC, options: dict[str, Any]) -> None:
        self.problem, self.unknowns = problem, problem.unknowns
        self._two_levels: Any = None
        self._coarse: Any = None
        u, prefix = problem.displacement, ""
        if preconditioner.getType() == "fieldsplit":
            splits = self._splits(by_field="fieldsplit_flow0_pc_type" in options)
            if u and options.get("fieldsplit_solid_pc_type") == "gamg":
                splits["solid"].compose(
                    "nearnullspace", _rigid_basis(self.unknowns.spaces[u], problem)
                )
            preconditioner.setFieldSplitIS(*splits.items())
            prefix = "fieldsplit_solid_"
        self._kept = bool(options.get(f"{prefix}ksp_reuse_preconditioner"))
        if u and options.get(f"{prefix}pc_type") == "mg":
            self._linear = fd.VectorFunctionSpace(problem.domain.mesh, "CG", 1)
            self._prolongation = _prolongation(self._linear, self.unknowns.spaces[u])
            solid = preconditioner.getFieldSplitSubKSP()[0].getPC() if prefix else preconditioner
            solid.setType("mg")
            solid.setMGLevels(2)
            solid.setMGInterpolation(1, self._prolongation)
            self._two_levels = solid

    def update(self, matrix: PETSc.Mat) -> None:
        """Give the coarse level its operator, from the whole system's new matrix."""
        if self._two_levels is None or (self._kept and self._coarse):
            return
        # The prolongation with an empty row for each other unknown picks out the solid block.
        starts, columns, values = self._prolongation.getValuesCSR()
        starts = np.pad(starts, (0, self.unknowns.size + 1 - len(starts)), mode="edge")
        sizes = (matrix.getSizes()[0], self._prolongation.getSizes()[1])
        padded = PETSc.Mat().createAIJ(sizes, csr=(starts, columns, values), comm=matrix.comm)
        product = matrix.ptap(padded)
        self._coarse = PETSc.Mat().createAIJ(
            product.getSizes(),
            bsize=self._linear.block_size,
            csr=product.getValuesCSR(),
            comm=matrix.comm,
        )
        product.destroy()
        self._coarse.setNearNullSpace(_rigid_basis(self._linear, self.problem))
        self._two_levels.getMGCoarseSolve().setOperators(self._coarse)

    def _splits(self, by_field: bool) -> dict[str, PETSc.IS]:
        unknowns, u = self.unknowns, self.problem.displacement
        flows = [span for name, span in unknowns.slices.items() if name != u]
        spans = {"solid": unknowns.slices[u]} if u else {}
        if by_field:
            spans |= {f"flow{index}": span for index, span in enumerate(flows)}
        elif flows:
            spans["flow"] = slice(flows[0].start, unknowns.size)
        splits = {
            name: PETSc.IS().createStride(
                span.stop - span.start, unknowns.first_index + span.start, 1, unknowns.comm
            )
            for name, span in spans.items()
        }
        if u:
            splits["solid"].setBlockSize(unknowns.spaces[u].block_size)
        return splits


def _prolongation(coarse: fd.FunctionSpace, fine: fd.FunctionSpace) -> PETSc.Mat:
    """Interpolation. Firedrake's needs a kernel, and stores zeros for all of a cell's nodes."""
    comm, counts = fine.comm, (node_count(fine), node_count(coarse))
    numbers = fd.Function(fd.FunctionSpace(coarse.mesh(), "CG", 1))
    numbers.dat.data_wo[:] = (comm.exscan(counts[1]) or 0) + np.arange(counts[1])
    # Any one of its cells gives a node's row.
    nodes = cell_nodes(fine, halo=True)
    cells, places = np.divmod(np.unique(nodes, return_index=True)[1][: counts[0]], nodes.shape[1])
    columns = numbers.dat.data_ro_with_halos[cell_nodes(coarse, halo=True)[cells]].astype(int)
    weights = tabulated(coarse, node_places(fine))[0][places]
    rows, kept = np.nonzero(weights)[0], weights != 0
    shape = counts[0], coarse.dim() // coarse.block_size
    scalar = scipy.sparse.coo_array((weights[kept], (rows, columns[kept])), shape)
    own = scipy.sparse.kron(scalar, scipy.sparse.eye_array(fine.block_size), format="csr")
    csr = own.indptr.astype(PETSc.IntType), own.indices.astype(PETSc.IntType), own.data
    sizes = [(count * fine.block_size, None) for count in counts]
    return PETSc.Mat().createAIJ(sizes, csr=csr, comm=comm)


def _rigid_basis(space: fd.FunctionSpace, problem: Problem) -> PETSc.NullSpace:
    points = interpolated(fd.SpatialCoordinate(space.mesh()), space).dat.data_ro
    points = points.reshape(-1, space.block_size) - problem.domain.bounds.mean(axis=0)
    modes = rigid_modes(points / problem.domain.length)
    functions = [fd.Function(space) for _ in modes]
    for function, mode in zip(functions, modes, strict=True):
        function.dat.data_wo.reshape(-1)[:] = mode
    basis = fd.VectorSpaceBasis(functions)
    basis.orthonormalize()
    return basis.nullspace()
