cimport cython

from .clock cimport Clock, nanoseconds
from .events cimport Time

cdef Py_ssize_t _ACCOUNTS


cdef class Battery:
    cdef public double capacity, initial
    cdef public bint empty
    cdef public object on_empty
    cdef Clock _loop
    cdef double _used[17]
    cdef dict _own
    cdef double _allowance, _busy, _idle_power, _sleep_power, _power, _peak, _timed_for
    cdef Py_ssize_t _idling
    cdef Time _since
    cdef long long _round

    cpdef spend(self, Py_ssize_t use, double joules, double seconds)

    @cython.locals(total=double, drawn=double, use=Py_ssize_t)
    cpdef double _total(self) except? -1

    cpdef double _balance(self) except? -1
    cpdef _draw(self, Py_ssize_t use, double power)
    cpdef _settle(self, Py_ssize_t use)
    cpdef double _lasts(self, double joules, double watts) except? -1
    cpdef double _drawn(self) except? -1
