from ..nodes.battery cimport Battery
from ..nodes.events cimport Time


cdef class SinkBattery(Battery):
    cdef public double charging
    cdef object _motion, _propulsion
    cdef Time _swap, _swapped_at

    cpdef double _balance(self) except? -1
