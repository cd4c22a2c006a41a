cimport cython

from .board cimport Board
from .radio.packets cimport Packet
from .store cimport Store


cdef class SensorBoard(Board):
    cdef public Store buffer
    cdef public list on_sensed
    cdef object _pack, _size, _tally

    cpdef sense(self, bint asked)
    cpdef bint take(self, reading) except -1

    @cython.locals(packet=Packet)
    cpdef Packet _packet(self, reading, to, note, bint ack, power, done)

    @cython.locals(packet=Packet)
    cpdef forward_then(self, reading, to, note, then)

    @cython.locals(packet=Packet)
    cpdef pass_on(self, reading, to, bint ack, power)

    cpdef _settle(self, Packet packet, receipt)


cdef _loss(Packet packet, receipt)
