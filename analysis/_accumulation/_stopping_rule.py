"""What was known of a run's number of shots before the first one."""

from dataclasses import dataclass


@dataclass(frozen=True)
class StoppingRule:
    fixed: bool
    """Whether the number of shots could not depend on the results, as in an import."""
    planned: int | None = None
    """The shots that a run set out to take, though it may be stopped at any time."""

    def without(self, shots: int) -> "StoppingRule":
        """Of the shots that follow the first few. A resumed run may outlast its plan."""
        has_more = self.planned is not None and self.planned > shots
        return StoppingRule(self.fixed, (self.planned or 0) - shots if has_more else None)

    @classmethod
    def of_all(cls, rules: list["StoppingRule"]) -> "StoppingRule":
        """Of runs taken one after another."""
        planned = [rule.planned or 0 for rule in rules]
        return cls(all(rule.fixed for rule in rules), sum(planned) if all(planned) else None)
