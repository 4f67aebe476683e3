# cython: language_level=3
"""The functions of capi.pxd, for `cimport`. There is nothing here to call from Python."""

from cpython.pycapsule cimport PyCapsule_GetPointer

from pyqueue import _core

# As in csrc/engine/banded.hpp.
cdef struct Functions:
    void *(*create)() noexcept nogil
    void (*destroy)(void *) noexcept nogil
    int (*set_generator)(
        void *, Py_ssize_t, Py_ssize_t, const Py_ssize_t *, const double *
    ) noexcept nogil
    int (*step)(void *, double, double, double *, double *) noexcept nogil

cdef const Functions *core = <const Functions *> PyCapsule_GetPointer(_core.BANDED, "banded")


cdef Workspace *workspace_new() noexcept nogil:
    return <Workspace *> core.create()


cdef void workspace_free(Workspace *workspace) noexcept nogil:
    core.destroy(workspace)


cdef Status set_generator(
    Workspace *workspace,
    Py_ssize_t states,
    Py_ssize_t diagonals,
    const Py_ssize_t *offsets,
    const double *rates,
) noexcept nogil:
    return <Status> core.set_generator(workspace, states, diagonals, offsets, rates)


cdef Status step(
    Workspace *workspace, double time, double tol, double *probabilities, double *error_bound
) noexcept nogil:
    return <Status> core.step(workspace, time, tol, probabilities, error_bound)
