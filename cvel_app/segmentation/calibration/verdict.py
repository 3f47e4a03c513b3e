"""Whether a scan is taken for a head when no target is given, and how sure that is."""

from enum import Enum


class Verdict(Enum):
    HEAD = "head"
    LIKELY_HEAD = "likely head"
    POSSIBLE_HEAD = "possible head"
    NO_HEAD = "no head"

    @property
    def is_head(self) -> bool:
        return self in (Verdict.HEAD, Verdict.LIKELY_HEAD)

    @property
    def target(self) -> str:
        """The target to take unasked."""
        return "brain" if self.is_head else "object"

    @property
    def other(self) -> str | None:
        """The target to offer in its place, or None if there is no doubt."""
        return {Verdict.LIKELY_HEAD: "object", Verdict.POSSIBLE_HEAD: "brain"}.get(self)

    @property
    def notes(self) -> tuple[str, ...]:
        """What to tell the user whose target this has chosen: nothing, unless it is in doubt."""
        if self.other is None:
            return ()
        seen, case = ("is probably", "not") if self.is_head else ("may be, but is not plainly,", "one")
        return (
            f'This {seen} a head CT, so the target "{self.target}" was taken. '
            f'If it is {case}, choose the target "{self.other}".',
        )
