cimport cython

cdef extern from *:
    # 64 bits of nanoseconds would end after 292 years, and a scenario may ask for more.
    ctypedef long long Time "__int128"


@cython.final
cdef class Event:
    cdef public Time when, order
    cdef public object callback, argument


@cython.final
cdef class EventHeap:
    cdef readonly Py_ssize_t size
    cdef list _events

    @cython.locals(event=Event, parent=Event, events=list, place=Py_ssize_t, above=Py_ssize_t)
    cdef push(self, Time when, Time order, callback, argument)

    @cython.locals(events=list, place=Py_ssize_t, below=Py_ssize_t, size=Py_ssize_t, event=Event)
    cdef Event pop(self)

    cdef bint leads(self, EventHeap other) except -1


cdef bint _precedes(Event one, Event other) noexcept
