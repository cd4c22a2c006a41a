cimport cython

from .clock cimport Clock, Timer
from .codec cimport Codec
from .radio.link_layer cimport LinkLayer
from .radio.packets cimport Packet, Shape


cdef class Board:
    cdef public LinkLayer radio
    cdef public object id, medium, mobility, wiring, born, life, ledger, node
    cdef public dict handlers
    cdef public Clock loop
    cdef readonly bint over
    cdef object _run, _on_due, _on_message
    cdef Codec _codec
    cdef dict _usual, _trials, _gains, _posted, _last_taken

    cpdef Timer after(self, double delay, action, tuple arguments)
    cpdef _call(self, tuple call)
    cpdef _handle(self, handler, sender, Packet packet)

    @cython.locals(shape=Shape)
    cpdef Shape shape(self, to, size, bint ack, power)
    cpdef bint take(self, reading) except -1
    cpdef _count_post(self, kind)
    cpdef Shape _trial(self, to, size)
    cpdef _receive(self, sender, Packet packet)
