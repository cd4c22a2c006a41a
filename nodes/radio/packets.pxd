cimport cython

from ..events cimport Time


cdef class Tally:
    cdef public object type, layer
    cdef public Py_ssize_t send_use, receive_use
    cdef public long long frames, bytes


cdef class Frame:
    cdef readonly long long payload, bits
    cdef readonly Time airtime, deaf, gap
    cdef readonly double seconds, send_energy, receive_energy, gain


cdef class Shape:
    cdef readonly tuple frames
    cdef readonly Frame ack
    cdef readonly Shape retry


@cython.final
@cython.freelist(32)
cdef class Packet:
    cdef public object to, data, done, then, taken, reading, note
    cdef public Shape shape
    cdef public Tally tally
    cdef public bint wants_ack
    cdef public long long received, life
    cdef object _values

    cpdef values(self)
