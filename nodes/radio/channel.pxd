from ..clock cimport Clock
from .stations cimport StationLinks


cdef class Channel:
    cdef readonly object links, ids
    cdef readonly dict rows, mobility
    cdef readonly list obstacles
    cdef Clock _loop
    cdef StationLinks _stations

    cpdef tuple end(self, address)
    cpdef mean_link(self, sender, receiver)
    cpdef link(self, sender, receiver, double gain=*)
    cpdef obstructed(self, sender, receiver, link)
