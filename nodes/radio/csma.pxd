cimport cython

from ..events cimport Time
from .link_layer cimport LinkLayer


cdef class Csma(LinkLayer):
    cdef public tuple waits
    cdef public object draw_bits, on_assess
    cdef public long long backoffs

    @cython.locals(start=Time, wait=Time, turn=cython.longlong)
    cpdef _access(self)

    @cython.locals(now=Time)
    cpdef _assess(self, long long turn)

    cpdef Time _backoff(self) except? -1
