cimport cython

from ..nodes.clock cimport Clock, nanoseconds
from ..nodes.events cimport Time


cdef class Motion:
    cdef readonly double current_speed
    cdef Clock _loop
    cdef object _on_change, _arrival
    cdef tuple _origin, _target
    cdef double _speed, _driven, _length
    cdef Time _since, _set_off_at
    cdef long long _stalls, _leg, _drives_at_once

    @cython.locals(x=double, y=double, to_x=double, to_y=double, share=double)
    cpdef tuple _position(self)

    cpdef _stop(self)

    @cython.locals(now=Time)
    cpdef _count_drive(self)

    cpdef _steer(self, target)
