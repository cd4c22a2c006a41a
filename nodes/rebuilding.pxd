# Compiled as it stands: the functions that it makes run for every message received.
