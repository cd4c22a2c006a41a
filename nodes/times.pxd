from .clock cimport in_seconds, nanoseconds


cpdef instant(time)
