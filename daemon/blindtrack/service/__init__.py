"""The daemon: the clock, sockets and workers around guidance."""
