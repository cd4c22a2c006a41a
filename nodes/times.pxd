cimport cython

from .clock cimport in_seconds, nanoseconds
from .events cimport Time


@cython.locals(seconds=double, nearest=Time)
cpdef instant(time)
