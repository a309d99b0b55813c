from .workspace cimport Workspace


cdef void fix(Workspace work, Py_ssize_t column, double value) except *
