cdef class Codec:
    cdef readonly list types
    cdef readonly object pack
    cdef dict _tags
    cdef list _builders

    cpdef encode(self, content)
    cpdef rebuild(self, tuple values)
