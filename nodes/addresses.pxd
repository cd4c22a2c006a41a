cpdef long long sink_index(long long address) except -1
