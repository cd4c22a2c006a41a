cimport cython

from ...nodes.clock cimport Clock
from ...nodes.events cimport Time

cdef Time _MOST_WINDOWS
cdef double _BINS_PER_E


cdef class Latencies:
    cdef readonly long long count
    cdef readonly Time total, longest
    cdef dict _bins

    @cython.locals(place=object)
    cpdef add(self, Time nanoseconds)


cdef class Punctuality:
    cdef Time _deadline, _last_to_judge
    cdef long long _judged, _on_time, _batch
    cdef object _taken
    cdef bytearray _delivered

    cpdef generated(self, Time now)

    @cython.locals(place=cython.longlong)
    cpdef delivered_on_time(self, long long serial)


cdef class Age:
    cdef readonly Time since, peak_total
    cdef readonly long long peaks
    cdef Time _updated, _newest
    cdef double _area

    cpdef delivered(self, Time taken, Time now)

    @cython.locals(sides=Time)
    cpdef double area(self, Time now)


cdef class Windows:
    cdef Time _width
    cdef list _generated, _delivered, _late, _lost, _latency

    cpdef generated(self, Time now)

    @cython.locals(place=Py_ssize_t)
    cpdef delivered(self, Time taken, latency, bint late=*)


cdef class Accounting:
    cdef readonly object generated_by, delivered_from, lost
    cdef readonly Windows windows
    cdef readonly long long generated, duplicates, late
    cdef readonly Latencies latencies
    cdef readonly dict open, _merges
    cdef public object tracer, on_loss
    cdef object _merged_by
    cdef Time _late_after
    cdef Punctuality _punctuality
    cdef dict _ages
    cdef Clock _loop

    @cython.locals(entry=list)
    cpdef _release(self, tuple key, cause, node)

    @cython.locals(entry=list, age=Age, taken=Time, latency=Time, late=bint)
    cpdef _deliver(self, tuple key)
