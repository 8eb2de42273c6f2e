"""The exceptions that carry what a solve had found."""

from mowcsp_ortools._results.front import Front


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solve.

    Attributes
    ----------
    front
        What was found until then.
    """

    def __init__(self, front: Front) -> None:
        super().__init__(front)
        self.front = front

    def __str__(self) -> str:
        return f"the solve was interrupted; .front holds the {len(self.front)} points found"


class SolveError(RuntimeError):
    """A back end failed in the middle of a solve.

    Attributes
    ----------
    front
        What was found until then. It is never complete.
    """

    def __init__(self, message: str, front: Front) -> None:
        super().__init__(message, front)
        self.front = front

    def __str__(self) -> str:
        return str(self.args[0])
