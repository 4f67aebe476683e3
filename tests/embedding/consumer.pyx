# cython: language_level=3
from pyqueue cimport capi


def walk(const Py_ssize_t[::1] offsets, const double[:, ::1] rates, double[::1] p, times, double tol):
    """Steps `p` by each of `times` with one workspace. Returns the statuses and the error bound."""
    cdef double time, error = 0, total = 0
    cdef capi.Status status
    cdef capi.Workspace *workspace = capi.workspace_new()
    if workspace == NULL:
        raise MemoryError
    try:
        statuses = [capi.set_generator(workspace, p.shape[0], offsets.shape[0], &offsets[0], &rates[0, 0])]
        for time in times:
            with nogil:
                status = capi.step(workspace, time, tol, &p[0], &error)
            statuses.append(status)
            total += error
    finally:
        capi.workspace_free(workspace)
    return [int(x) for x in statuses], total


def without_a_workspace():
    cdef double p = 1
    capi.workspace_free(NULL)
    return capi.step(NULL, 1, 1e-9, &p, NULL) == capi.BAD_ARGUMENT
