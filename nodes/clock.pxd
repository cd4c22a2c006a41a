cimport cython

from .events cimport Event, EventHeap, Time

cdef Time _EXACT_AS_FLOAT
cdef double _NEVER_SECONDS, _ROUNDER, _ROUNDING_SECONDS


@cython.locals(whole=Time)
cpdef Time nanoseconds(double seconds) except? -1

cpdef double in_seconds(Time time) except? -1


@cython.freelist(32)
cdef class Handle:
    cdef public object callback, context
    cdef public tuple arguments

    cpdef cancel(self)


cdef class Timer(Handle):
    cdef public Time due
    cdef public Clock queue

    cpdef cancel(self)


cdef class Clock:
    cdef public Time now
    cdef readonly EventHeap _soon, _later
    cdef object _ready, _on_due
    cdef Time _read_at
    cdef double _read
    cdef public bint started, paused, stopped, aborted
    cdef public long long looks, steps, most_steps, _cancelled, _scheduled

    cpdef at(self, Time when, callback, argument=*)
    cpdef soon(self, Time when, callback, argument)

    @cython.locals(soon=EventHeap, later=EventHeap, event=Event, last=Time)
    cpdef run_events(self, Time end)

    @cython.locals(handle=Handle, arguments=tuple)
    cpdef run_ready(self)

    cpdef double time(self) except? -1
    cpdef double seconds(self, Time time) except? -1
    cpdef Time time_after(self, double delay) except? -1

    @cython.locals(timer=Timer)
    cpdef Timer timer(self, Time when, callback, tuple args, context)

    cpdef forget_timer(self)
    cpdef _ring(self, Timer timer)
