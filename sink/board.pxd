from ..nodes.board cimport Board
from .motion cimport Motion


cdef class SinkBoard(Board):
    cdef readonly Motion motion
    cdef readonly bint base
    cdef readonly object start
    cdef list _carried

    cpdef bint take(self, reading) except -1
