cimport cython

from ..events cimport Time
from .csma cimport Csma
from .link_layer cimport LinkLayer
from .packets cimport Frame
from .signals cimport Signal


cdef class LowPowerMac(Csma):
    cdef Time interval, phase, phase_expires, paid_until
    cdef dict wakes
    cdef list reached
    cdef object loss

    @cython.locals(now=Time, signal=Signal)
    cpdef bint busy(self) except -1

    @cython.locals(link=tuple, start=Time, probability=double, draw=double)
    cpdef miss(self, Signal signal, long long bits)

    cpdef Time _harms_until(self, Signal other, Time start, list heard) except? -1
    cpdef Time _backoff(self) except? -1
    cpdef _unanswered(self, long long turn)

    @cython.locals(addressee=LinkLayer)
    cpdef bint _strobes(self) except -1

    @cython.locals(signal=Signal, radio=LowPowerMac)
    cpdef _transmit(self, Time start)

    cpdef Time _next_wake(self, Time after) except? -1
    cpdef Time _heard_until(self, LowPowerMac radio) except? -1

    @cython.locals(radio=LowPowerMac, signal=Signal, frame=Frame, copies=double)
    cpdef _copy_ends(self, tuple listener)

    @cython.locals(frame=Frame, now=Time)
    cpdef bint _pay(self) except -1

    @cython.locals(signal=Signal, frame=Frame, now=Time, woke=Time, radio=LowPowerMac)
    cpdef _stop(self)
