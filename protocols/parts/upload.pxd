cdef class Upload:
    cdef public double left
    cdef public long own
    cdef public object over, transmissions, acks
    cdef public bint closed
    cdef double _max_failures

    cpdef bint ends_when_empty(self) except -1
    cpdef end(self)
    cpdef note(self)
    cpdef record(self, receipt, note)
    cpdef bint is_done(self, double failures) except -1
