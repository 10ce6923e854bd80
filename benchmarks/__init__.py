"""Speed and memory, beside peers in the same run. Each topic is a module whose `run()` yields figures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """One measurement. With neither bound it is only reported."""

    name: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None
    note: str = ""  # the raw numbers behind a ratio, or the size of the sample

    @property
    def met(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )

    def row(self) -> str:
        bounds = [
            f"{sign} {bound:g}" for sign, bound in (("≤", self.at_most), ("≥", self.at_least)) if bound is not None
        ]
        target = " and ".join(bounds) + ("" if self.met else " **missed**")
        value = f"{self.value:.0f}" if abs(self.value) >= 1000 else f"{self.value:.4g}"
        return f"| {self.name} | {f'{value} {self.unit}'.strip()} | {target} | {self.note} |"
