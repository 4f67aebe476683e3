# Steps a banded generator through time from Cython, without the GIL. See docs/embedding.md.

cdef enum Status:
    OK = 0
    BAD_ARGUMENT = 1  # a null pointer, a negative size or time, or a tol outside [1e-14, 1)
    BAD_RATE = 2  # negative or not finite
    BAD_PROBABILITY = 3  # negative, or not summing to 1
    NO_GENERATOR = 4  # set_generator has not succeeded on this workspace
    TOO_LARGE = 5  # past the limits on states or work
    NO_MEMORY = 6

# Opaque. One thread at a time may use a workspace.
cdef struct Workspace:
    char opaque

# NULL if memory is short.
cdef Workspace *workspace_new() noexcept nogil
cdef void workspace_free(Workspace *workspace) noexcept nogil

# rates[d * states + i] is the rate from state i to state i + offsets[d]. The main diagonal is
# implied, and it and the entries outside the matrix are never read. The rates are copied.
cdef Status set_generator(
    Workspace *workspace,
    Py_ssize_t states,
    Py_ssize_t diagonals,
    const Py_ssize_t *offsets,
    const double *rates,
) noexcept nogil

# Replaces `probabilities` by those after `time`, or leaves them alone if it fails. `error_bound`,
# unless NULL, gets a bound on their L1 error.
cdef Status step(
    Workspace *workspace, double time, double tol, double *probabilities, double *error_bound
) noexcept nogil
