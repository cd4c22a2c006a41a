cimport cython

from ..clock cimport Clock
from ..events cimport Time
from .paths cimport Path


@cython.final
cdef class Reach:
    cdef dict paths
    cdef double gain
    cdef Clock loop

    @cython.locals(path=Path)
    cpdef get(self, radio)


@cython.final
@cython.freelist(64)
cdef class Signal:
    cdef public object sender, kind, audience
    cdef public Time start, end
    cdef public double gain, power


@cython.final
cdef class Zone:
    cdef public list air
    cdef public Time quiet_at
