cimport cython


@cython.final
cdef class Supply:
    cdef readonly double mean, power, until
    cdef double _period, _from, _before
    cdef object _watts, _edges, _sums
    cdef dict _turns

    cpdef double joules(self, double time) except? -1
