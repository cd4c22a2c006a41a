from .forwarding cimport Forwarder
from .repair cimport Repair


cdef class Routing(Forwarder):
    cdef public object neighbours, epoch, role, collecting, senders
    cdef public object _route, _newest_epoch, _published
    cdef object __draw, __stranded_since
    cdef list __cumulative_weights
    cdef dict __epoch_notes
    cdef double __round_time
    cdef Repair __repair

    cdef __hear_note(self, sender, note)
