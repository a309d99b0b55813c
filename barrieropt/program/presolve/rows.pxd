from .workspace cimport Workspace


cdef bint examine(Workspace work, Py_ssize_t row) except -1
cdef void pass_on_limits(Workspace work, Py_ssize_t row, Py_ssize_t column, double a) except *
