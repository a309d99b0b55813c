# What pointers.py says, in C. A pointer costs nanoseconds where a memoryview costs half a microsecond.

cimport numpy as cnp


cdef inline void use_numpy() except *:
    cnp.import_array()


cdef inline bint _is_plain(object array, int kind) noexcept:
    return (
        cnp.PyArray_Check(array)
        and cnp.PyArray_TYPE(<cnp.ndarray>array) == kind
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)
    )


cdef inline void* _data(object array, int kind) except NULL:
    if not _is_plain(array, kind):
        raise TypeError("a kernel was given an array of the wrong type, or one with strides")
    return cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline object _plain(object array, int kind):
    if _is_plain(array, kind) and cnp.PyArray_NDIM(<cnp.ndarray>array) == 1:
        return array
    return cnp.PyArray_FROMANY(array, kind, 1, 1, cnp.NPY_ARRAY_IN_ARRAY | cnp.NPY_ARRAY_ENSURECOPY)


cdef inline object _zeros(cnp.npy_intp size, int kind):
    return cnp.PyArray_ZEROS(1, &size, kind, 0)


cdef inline double* doubles(object array) except NULL:
    return <double*>_data(array, cnp.NPY_DOUBLE)

cdef inline Py_ssize_t* longs(object array) except NULL:
    return <Py_ssize_t*>_data(array, cnp.NPY_INTP)

cdef inline int* ints(object array) except NULL:
    return <int*>_data(array, cnp.NPY_INT)

cdef inline unsigned char* flags(object array) except NULL:
    return <unsigned char*>_data(array, cnp.NPY_BOOL)


cdef inline object as_doubles(object array):
    return _plain(array, cnp.NPY_DOUBLE)

cdef inline object as_longs(object array):
    return _plain(array, cnp.NPY_INTP)

cdef inline object as_flags(object array):
    return _plain(array, cnp.NPY_BOOL)


cdef inline object new_doubles(Py_ssize_t size):
    return _zeros(size, cnp.NPY_DOUBLE)

cdef inline object new_longs(Py_ssize_t size):
    return _zeros(size, cnp.NPY_INTP)

cdef inline object new_ints(Py_ssize_t size):
    return _zeros(size, cnp.NPY_INT)

cdef inline object new_flags(Py_ssize_t size):
    return _zeros(size, cnp.NPY_BOOL)


cdef inline double* own_doubles(list owner, Py_ssize_t size) except NULL:
    owner.append(new_doubles(size))
    return doubles(owner[len(owner) - 1])

cdef inline Py_ssize_t* own_longs(list owner, Py_ssize_t size) except NULL:
    owner.append(new_longs(size))
    return longs(owner[len(owner) - 1])

cdef inline int* own_ints(list owner, Py_ssize_t size, int value) except NULL:
    owner.append(new_ints(size))
    cdef int* entries = ints(owner[len(owner) - 1])
    cdef Py_ssize_t i
    for i in range(size if value else 0):
        entries[i] = value
    return entries


cdef inline double* doubles_from(double* entries, Py_ssize_t start) noexcept nogil:
    return entries + start

cdef inline int* ints_from(int* entries, Py_ssize_t start) noexcept nogil:
    return entries + start
