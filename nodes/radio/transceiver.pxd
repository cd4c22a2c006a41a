cimport cython

from ..battery cimport Battery
from ..clock cimport Clock
from ..events cimport Time
from .air cimport Air
from .receivers cimport Receiver
from .signals cimport Reach, Signal, Zone


cdef class Radio:
    cdef public Air medium
    cdef public Battery battery
    cdef public Clock loop
    cdef public Receiver receiver
    cdef public Zone zone
    cdef public object id, random, audience
    cdef public tuple zones, path_zones
    cdef public dict latest, paths
    cdef public bint always_on, contends, on, hearing
    cdef public long long jammed
    cdef public double headroom, draw
    cdef public Time audience_expires, paths_expire, deaf_until, woke_at

    cpdef forget_audience(self)
    cpdef listen(self, bint hearing)

    @cython.locals(
        now=Time, end=Time, forgotten=Time, signal=Signal, oldest=Signal, zone=Zone, zones=tuple,
        air=list,
    )
    cpdef Signal emit(self, kind, Time start, Time airtime, double gain)

    cpdef link_of(self, Signal signal)

    @cython.locals(now=Time, signal=Signal, heard=list, link=tuple)
    cpdef list heard(self)

    @cython.locals(now=Time, heard=list, power=double)
    cpdef bint busy(self) except -1

    @cython.locals(link=tuple, snr=double, probability=double, decay=double, draw=double, heard=list)
    cpdef miss(self, Signal signal, long long bits)

    cpdef accept(self, Signal signal, link)
    cpdef deafness(self, Time start)

    @cython.locals(
        end=Time, since=Time, time=Time, steps=list, other=Signal, receiver=Receiver, snr=double,
        power=double, change=double, undisturbed=double, survival=double, harm=double,
        interference=double,
    )
    cpdef double survival(self, list heard, Signal signal, Time start, long long bits) except? -1

    @cython.locals(until=Time, signal=Signal)
    cpdef Time _harms_until(self, Signal other, Time start, list heard) except? -1

    @cython.locals(lock=Signal, signal=Signal, free_at=Time, noisy_until=Time)
    cpdef Signal _lock(self, list heard)

    cpdef bint _stands_out(self, Signal signal, list heard) except -1

    @cython.locals(power=double, signal=Signal)
    cpdef double _power(self, list signals, Time time) except? -1
