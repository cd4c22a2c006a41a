cimport cython

from ..events cimport Time
from .receivers cimport Receiver


cdef class Path:
    cdef public Receiver receiver
    cdef public double level, cutoff, kept, probability
    cdef public long long bits
    cdef public object fading, offsets, record
    cdef double _gain
    cdef Time _until
    cdef object _latest

    @cython.locals(level=double, probability=double, shift=double, snr=double, until=Time)
    cpdef link(self, double gain, Time now)
