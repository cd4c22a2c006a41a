from ..clock cimport Clock
from ..events cimport Time
from .receivers cimport Receiver


cdef class Air:
    cdef public Clock loop
    cdef public Receiver receiver
    cdef public object audiences, hardware, random, tracer, gave_up, drops, losses
    cdef public dict radios
    cdef public bint contention, power_control
    cdef public long long retries, acks, access_failures
    cdef public Time memory
