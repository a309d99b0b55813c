# What blas.py says, in C. The routines are looked up at run time, so any build of SciPy will do.

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport int64_t

cdef extern from *:
    """
    static void (*blas_gemm)(const char*, const char*, void*, void*, void*, double*, double*, void*, double*,
                             void*, double*, double*, void*);
    static void (*blas_gemv)(const char*, void*, void*, double*, double*, void*, double*, void*, double*,
                             double*, void*);
    static void (*blas_trsv)(const char*, const char*, const char*, void*, double*, void*, double*, void*);
    static int blas_is_narrow;

    /* Fortran takes integers by address, and a BLAS may be built for 32 or for 64 bits. */
    typedef union { int narrow; int64_t wide; } blas_integer;
    static CYTHON_INLINE void* blas_put(blas_integer* slot, Py_ssize_t value) {
        if (blas_is_narrow) slot->narrow = (int)value; else slot->wide = value;
        return slot;
    }
    static void blas_bind(void* gemm, void* gemv, void* trsv, int is_narrow) {
        blas_gemm = gemm; blas_gemv = gemv; blas_trsv = trsv; blas_is_narrow = is_narrow;
    }
    """
    ctypedef struct blas_integer:
        pass
    void* put "blas_put"(blas_integer* slot, Py_ssize_t value) nogil
    void blas_bind(void* gemm, void* gemv, void* trsv, bint is_narrow)
    void blas_gemm(const char*, const char*, void*, void*, void*, double*, double*, void*, double*, void*,
                   double*, double*, void*) nogil
    void blas_gemv(const char*, void*, void*, double*, double*, void*, double*, void*, double*, double*,
                   void*) nogil
    void blas_trsv(const char*, const char*, const char*, void*, double*, void*, double*, void*) nogil


cdef inline void* _address(object capsule) except NULL:
    return PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))


cdef inline void load() except *:
    from scipy.linalg import cython_blas, blas

    routines = cython_blas.__pyx_capi__
    signature = <bytes>PyCapsule_GetName(routines["dgemm"])
    is_narrow = b", int *" in signature or not (b"64" in signature or b"long" in signature or blas.HAS_ILP64)
    blas_bind(_address(routines["dgemm"]), _address(routines["dgemv"]), _address(routines["dtrsv"]), is_narrow)


cdef inline void multiply(
    Py_ssize_t height, Py_ssize_t width, Py_ssize_t depth, double* A, Py_ssize_t a_stride, double* B, bint keep,
    double* C, Py_ssize_t c_stride,
) noexcept nogil:
    cdef blas_integer m, n, k, lda, ldc
    cdef double alpha = -1.0, beta = keep
    blas_gemm(b"N", b"T", put(&m, height), put(&n, width), put(&k, depth), &alpha, A, put(&lda, a_stride), B, &n,
              &beta, C, put(&ldc, c_stride))


cdef inline void subtract_product(
    bint transposed, Py_ssize_t height, Py_ssize_t width, double* A, Py_ssize_t stride, double* x, double* y
) noexcept nogil:
    cdef blas_integer m, n, lda, step
    cdef double alpha = -1.0, beta = 1.0
    cdef char form = c'T' if transposed else c'N'
    blas_gemv(&form, put(&m, height), put(&n, width), &alpha, A, put(&lda, stride), x, put(&step, 1), &beta, y, &step)


cdef inline void substitute(bint transposed, Py_ssize_t size, double* L, Py_ssize_t stride, double* x) noexcept nogil:
    cdef blas_integer n, lda, step
    cdef char form = c'T' if transposed else c'N'
    blas_trsv(b"L", &form, b"U", put(&n, size), L, put(&lda, stride), x, put(&step, 1))
