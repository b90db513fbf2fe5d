"""Firedrake's matrices, allocated and filled without its kernels."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import firedrake as fd
import numpy as np
import scipy.sparse
from firedrake.petsc import PETSc
from ufl.algorithms import expand_derivatives

from modelgen.runtime.adapter import internal
from modelgen.runtime.parallel import Array, Indices


@internal
def empty_matrix(form: fd.Form, blocks: Collection[tuple[int, int]]) -> fd.Matrix:
    """Firedrake's matrix for a form, with room for these pairs of fields."""
    rows, columns = (argument.function_space() for argument in form.arguments())
    maps = {
        (i, j): [(rows[i].cell_node_map(), columns[j].cell_node_map(), None)] for i, j in blocks
    }
    # PyOP2 finds the pattern by hashing every entry of every cell, which costs three Jacobians.
    is_whole = rows.comm.size == 1 and rows == columns
    sets = rows.dof_dset, columns.dof_dset
    sparsity = fd.op2.Sparsity(sets, {} if is_whole else maps, nest=False, block_sparse=False)
    matrix = fd.Matrix(form, fd.op2.Mat(sparsity, mat_type="aij", dtype=PETSc.ScalarType))
    if is_whole:
        pattern, handle = _pattern(rows, blocks), matrix.petscmat
        handle.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, False)
        parts = pattern.indptr, pattern.indices
        handle.setPreallocationCSR([part.astype(PETSc.IntType, copy=False) for part in parts])
        handle.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
    return matrix


@internal
def matrix_with_faces(form: fd.Form, on_walls: Collection[int]) -> fd.Matrix:
    """One with room for all that meets in a cell, and for what the form joins across faces.

    The fields `on_walls` meet the others only there.
    """
    from firedrake.formmanipulation import split_form

    space = form.arguments()[0].function_space()
    inner = expand_derivatives(fd.Form(form.integrals_by_type("interior_facet")))
    joined = {block.indices for block in split_form(inner)}
    maps: dict[tuple[int, ...], list[Any]] = {}
    for pair in np.ndindex(len(space), len(space)):
        kinds = ["exterior_facet" if {*pair} & {*on_walls} else "cell"]
        kinds += ["interior_facet"] * (pair in joined)
        maps[pair] = [
            (*(getattr(space[i], f"{kind}_node_map")() for i in pair), None) for kind in kinds
        ]
    sparsity = fd.op2.Sparsity((space.dof_dset,) * 2, maps, nest=False, block_sparse=False)
    return fd.Matrix(form, fd.op2.Mat(sparsity, mat_type="aij", dtype=PETSc.ScalarType))


@internal
def kept_assembler(form: fd.Form, options: dict[str, Any]) -> Any:
    """Firedrake's, which `assemble` would make anew at each call."""
    from firedrake.assemble import get_assembler

    return get_assembler(form, **options)


@internal
def adder(matrix: fd.Matrix, row: int, column: int) -> Callable[[Indices, Indices, Array], None]:
    """Adds cells' matrices to the block of two fields, given each cell's nodes of either."""
    handle = matrix.M[row, column].handle
    return partial(handle.setValuesBlockedLocalRCV, addv=PETSc.InsertMode.ADD)


@internal
def finish(matrix: fd.Matrix) -> None:
    """After the last addition."""
    matrix.M.assemble()


def _pattern(
    space: fd.FunctionSpace, blocks: Collection[tuple[int, int]]
) -> scipy.sparse.csr_array:
    incidences = [_incidence(field) for field in space]

    def block(i: int, j: int) -> scipy.sparse.csr_array:
        first, second = incidences[i], incidences[j]
        pairs = scipy.sparse.csr_array((first.shape[1], second.shape[1]), dtype=bool)
        if (i, j) in blocks:
            # A transposition sorts the columns.
            pairs = (second.T.tocsr() @ first).T.tocsr()
        elif i == j:
            pairs = scipy.sparse.eye_array(first.shape[1], dtype=bool, format="csr")
        entries = np.ones((pairs.nnz, space[i].block_size, space[j].block_size), dtype=bool)
        shape = space[i].dim(), space[j].dim()
        return scipy.sparse.bsr_array((entries, pairs.indices, pairs.indptr), shape=shape).tocsr()

    fields = range(len(space))
    return scipy.sparse.block_array([[block(i, j) for j in fields] for i in fields], format="csr")


def _incidence(field: fd.FunctionSpace) -> scipy.sparse.csr_array:
    """A row for each cell, with its nodes."""
    nodes = field.cell_node_list
    starts = np.arange(0, nodes.size + 1, nodes.shape[1], dtype=nodes.dtype)
    shape = len(nodes), field.node_count
    return scipy.sparse.csr_array((np.ones(nodes.size, bool), nodes.ravel(), starts), shape=shape)
