cimport cython


@cython.final
cdef class Matrix:
    cdef list _arrays
    cdef Py_ssize_t _used, _capacity
    cdef int *start
    cdef int *stop
    cdef int *cross
    cdef int *_end
    cdef int *_twin
    cdef double *value

    cdef Py_ssize_t length(self, Py_ssize_t line) noexcept
    cdef Py_ssize_t find(self, Py_ssize_t line, Py_ssize_t other) noexcept
    cdef bint has_room(self, Py_ssize_t entries) noexcept
    cdef void insert(self, Py_ssize_t line, Py_ssize_t other, double value) noexcept
    cdef void assign(self, Py_ssize_t entry, double value) noexcept
    cdef void erase(self, Py_ssize_t entry) noexcept
    cdef void remove(self, Py_ssize_t line) noexcept
    cdef Py_ssize_t copy(self, Py_ssize_t line) noexcept
    cdef void _relocate(self, Py_ssize_t line) noexcept
    cdef void _link(self, Py_ssize_t line, Py_ssize_t other, double value) noexcept
    cdef void _take_out(self, Py_ssize_t line, Py_ssize_t entry) noexcept
    cdef void _move(self, Py_ssize_t entry, Py_ssize_t place) noexcept
