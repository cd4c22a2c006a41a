cimport cython

from ..clock cimport Clock, nanoseconds
from ..events cimport Time
from .channel cimport Channel
from .transceiver cimport Radio


cdef class AudienceCache:
    cdef readonly list stations
    cdef Clock _loop
    cdef Channel _channel
    cdef object _links, _known
    cdef dict _radios, _speeds, _to_mobiles
    cdef double _horizon
    cdef Time _to_mobiles_until

    cpdef station_moved(self)

    @cython.locals(channel=Channel)
    cpdef link_to_mobile(self, sender, receiver, gain)

    @cython.locals(channel=Channel, radio=Radio)
    cpdef renew(self, address)

    @cython.locals(holds=double, beyond=double)
    cpdef tuple _stations_near(self, tuple here, double horizon)

    @cython.locals(channel=Channel)
    cpdef dict _reached(self, sender, ends)
