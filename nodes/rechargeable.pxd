cimport cython

from .battery cimport Battery
from .supply cimport Supply


cdef class Rechargeable(Battery):
    cdef public object on_refilled
    cdef Supply _supply
    cdef dict _chargers
    cdef double _share, _leakage, _restart, _spilled, _recharged, _unleaked
    cdef double _charging, _charging_since, _turn
    cdef long long _rise

    cpdef spend(self, Py_ssize_t use, double joules, double seconds)

    @cython.locals(income=double, spent=double)
    cpdef double _net(self, double time) except? -1

    @cython.locals(now=double, spilled=double, unleaked=double, turn=double, level=double)
    cpdef (double, double, double) _limited(self) except *

    cpdef _hold_to_limits(self)
    cpdef double _balance(self) except? -1
    cpdef _draw(self, Py_ssize_t use, double power)
    cpdef _settle(self, Py_ssize_t use)
    cpdef double _lasts(self, double joules, double watts) except? -1
