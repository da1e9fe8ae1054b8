"""What goes wrong around a run, and is no fault of its input."""


class ServiceError(RuntimeError):
    """A server or cluster is not working. The message says all that the user needs, so no traceback is shown."""
