"""A search for the value of one parameter at which an output meets its target."""

from dataclasses import dataclass

DEFAULT_POINTS = 48


@dataclass(frozen=True)
class Solve:
    parameter: str
    output: str
    low: float
    high: float
    points: int = DEFAULT_POINTS

    def __str__(self) -> str:
        return f"{self.parameter} from {self.low:g} to {self.high:g} in {self.points} points, on {self.output}"

    @property
    def target(self) -> str:
        """The parameter that holds the value that the output must take."""
        return f"target_{self.output}"

    @property
    def root_names(self) -> tuple[str, str, str]:
        return self.parameter, f"{self.parameter}_lowest", f"{self.parameter}_highest"
