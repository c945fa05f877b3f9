"""One responder per instrument. None shares a command table with its driver."""
