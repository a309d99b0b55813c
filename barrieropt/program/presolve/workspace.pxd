cimport cython

from .matrix cimport Matrix

cdef double INF, ROUNDING, DOUBT

cdef Py_ssize_t side(Py_ssize_t line, double sign) noexcept
cdef double sign_of(Py_ssize_t side) noexcept
cdef double net(double total, double terms) noexcept


@cython.final
cdef class Workspace:
    cdef list _arrays
    cdef readonly list steps
    cdef readonly object kept_lines, costs, clash
    cdef readonly Py_ssize_t size
    cdef readonly double offset
    cdef Matrix A
    cdef Py_ssize_t n, lines, effort, _head, _waiting
    cdef double *limit
    cdef double *cost
    cdef double *cost_terms
    cdef double *growth
    cdef double *moved
    cdef double *least
    cdef double *least_terms
    cdef double *_rest
    cdef int *_heaviest
    cdef int *_queue
    cdef int *_is_queued
    cdef int *curved
    cdef unsigned char *kept

    cdef bint is_fixed(self, Py_ssize_t line) noexcept
    cdef double clip(self, Py_ssize_t line, double value) noexcept
    cdef void measure(self, Py_ssize_t row) noexcept
    cdef bint implies_bounds(self, Py_ssize_t s) noexcept
    cdef double implied(self, Py_ssize_t s, Py_ssize_t column, double a) noexcept
    cdef bint narrow(self, Py_ssize_t s, double limit, double terms) noexcept
    cdef void shift(self, Py_ssize_t row, double amount, double terms) noexcept
    cdef void remove(self, Py_ssize_t line) noexcept
    cdef void refute(self, Py_ssize_t s, double weight) except *
    cdef void enqueue(self, Py_ssize_t row) noexcept
    cdef Py_ssize_t dequeue(self) noexcept
