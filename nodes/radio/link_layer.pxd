cimport cython

from ..events cimport Time
from .air cimport Air
from .packets cimport Frame, Packet, Shape, Tally
from .signals cimport Signal
from .transceiver cimport Radio


cdef class LinkLayer(Radio):
    cdef public Packet packet
    cdef public Frame frame, ack
    cdef public Signal signal
    cdef public dict peers, pieces, ack_snr
    cdef public tuple misses
    cdef public object timing, queue, deliver, settle
    cdef public object on_ack, on_unicast, on_broadcast
    cdef public bint asleep, sending, contending
    cdef public long long life, sequence, fragment, retries, transmissions, turn
    cdef public Time began, ready_at, sent_at, turnaround

    cpdef submit(self, Packet packet)

    cpdef _access(self)

    @cython.locals(frame=Frame, packet=Packet, signal=Signal)
    cpdef _transmit(self, Time start)

    @cython.locals(frame=Frame, packet=Packet, receiver=LinkLayer)
    cpdef _unicast_ends(self, long long turn)

    @cython.locals(packet=Packet)
    cpdef _discarded(self, LinkLayer receiver)

    @cython.locals(packet=Packet, ack=Frame, signal=Signal)
    cpdef _arrives(self, LinkLayer receiver)

    cpdef _missed(self, LinkLayer radio, cause)
    cpdef _lost(self, cause)

    @cython.locals(signal=Signal, bits=cython.longlong, heard=list, tally=Tally, radio=LinkLayer)
    cpdef _broadcast_ends(self, long long turn)

    @cython.locals(packet=Packet, frame=Frame)
    cpdef _hand_broadcast(self, LinkLayer radio, double copies)

    @cython.locals(source=LinkLayer, signal=Signal, turn=cython.longlong, ack=Frame, medium=Air)
    cpdef _ack_ends(self, tuple answer)

    @cython.locals(shape=Shape)
    cpdef _unanswered(self, long long turn)

    @cython.locals(ready_at=Time)
    cpdef _advance(self)

    @cython.locals(packet=Packet)
    cpdef _complete(self, bint through)

    @cython.locals(packet=Packet, medium=Air, tally=Tally, listener=LinkLayer)
    cpdef _count(self, outcome, list heard)
