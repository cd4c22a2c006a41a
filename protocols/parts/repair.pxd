cimport cython

from .estimate cimport Neighbour
from .gradient cimport GradientTree
from .loop_detector cimport LoopDetector

cdef double _LEAF_TIMEOUTS, _DIVERSION_TIMEOUTS, _POOR_MIN_TRANSMISSIONS, _JAMMED_ROUNDS


cdef class Repair:
    cdef public bint on_detour
    cdef public GradientTree gradient
    cdef bint _energy_aware, _routeless, _note_pending
    cdef set _poor_links
    cdef object _node, _router, _links, _time, _prober, _outage_timeout
    cdef dict _awaited_until
    cdef double _round_time, _diverted_until, _idle_timeout, _sent_at, _received_at
    cdef LoopDetector _loop_detector

    cpdef note(self)
    cpdef note_acknowledged(self)

    @cython.locals(now=double, until=double, was_diverted=bint)
    cpdef hear_note(self, sender, note)

    @cython.locals(now=double)
    cpdef hear_reading(self, reading)

    @cython.locals(now=double, link=Neighbour, was_down=bint)
    cpdef record(self, hop, receipt)

    @cython.locals(link=Neighbour)
    cpdef bint _detour_is_better(self, hop) except -1

    cpdef _monitored_hops(self)
