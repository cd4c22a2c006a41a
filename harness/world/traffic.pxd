cimport cython

from ...nodes.clock cimport Clock
from ...nodes.events cimport Time
from ...nodes.sensor_board cimport SensorBoard


cdef class _Source:
    cdef object device, seconds
    cdef Time gap


cdef class Traffic:
    cdef Clock _loop
    cdef object _random, _table, _on_due
    cdef bint _poisson

    @cython.locals(gap=Time, board=SensorBoard)
    cpdef _sense(self, _Source source)
