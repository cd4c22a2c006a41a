cimport cython

from .receivers cimport Receiver


cdef class StationLinks:
    cdef Receiver _receiver
    cdef double _kept, _exponent, _nearest, _cutoff, _at_one_metre
    cdef list _heights
    cdef tuple _given, _shadows

    @cython.locals(snr=double, linear=double)
    cpdef link(self, row, double distance, bint up)

    @cython.locals(shadow=double, loss=double)
    cpdef double level(self, row, double distance, bint up) except? -1
