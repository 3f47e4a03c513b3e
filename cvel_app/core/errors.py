"""Errors that a user can mend. Each message names the cause in plain words."""


class CvelError(Exception):
    """The base of every error that CVEL raises on purpose."""


class InputError(CvelError, ValueError):
    """A file, an array, a landmark or a setting cannot be used."""


class NoBrainError(CvelError):
    """A brain target was asked for, and the scan shows none."""


class SolverError(CvelError):
    """The iteration produced a value that is not finite."""


class ExportError(CvelError):
    """An output could not be written. What was there before is untouched."""


class CancelledError(CvelError):
    """The caller asked for the work to stop."""
