cimport cython

from .workspace cimport Workspace


@cython.final
cdef class Solution:
    cdef readonly object xs, multipliers
    cdef Workspace work
    cdef double *x
    cdef double *duals
    cdef double *gradient

    cdef double shortfall(self, double limit, Py_ssize_t start, Py_ssize_t stop) noexcept
    cdef void place(self, Py_ssize_t column, double value, double terms) noexcept
    cdef void price(self, Py_ssize_t column) noexcept
    cdef void press(self, Py_ssize_t row, double change) noexcept


cdef class Step:
    cdef void restore_x(self, Solution point) noexcept
    cdef void restore_duals(self, Solution point) noexcept
    cdef void reduce(self, Solution point) noexcept
