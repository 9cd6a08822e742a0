"""The benchmark's results, as Markdown."""

from typing import NamedTuple, Self


def _show(value: float, unit: str) -> str:
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}{unit}"


class Row(NamedTuple):
    measure: str
    ours: str
    against: str = ""
    result: str = ""
    goal: str = ""
    met: bool = True

    @classmethod
    def ratio(
        cls,
        measure: str,
        ours: float,
        name: str,
        theirs: float,
        unit: str,
        *,
        at_least: float | None = None,
        under: float | None = None,
    ) -> Self:
        times = ours / theirs
        goal, met = (
            (f"{at_least:g}x or more", times >= at_least)
            if at_least
            else (f"under {under:g}x", times < under)
        )
        return cls(measure, _show(ours, unit), f"{name}: {_show(theirs, unit)}", f"{times:.2f}x", goal, met)

    @classmethod
    def added(
        cls, measure: str, ours: float, name: str, theirs: float, unit: str, *, under: float | None
    ) -> Self:
        more = ours - theirs
        goal, met = (f"under +{under:g}{unit}", more < under) if under else ("", True)
        return cls(
            measure, _show(ours, unit), f"{name}: {_show(theirs, unit)}", f"{more:+.2f}{unit}", goal, met
        )

    @classmethod
    def bound(cls, measure: str, ours: float, unit: str, *, under: float) -> Self:
        return cls(measure, _show(ours, unit), goal=f"under {under:g}{unit}", met=ours < under)


def markdown(rows: list[Row]) -> str:
    cells = [(*row[:4], row.goal + ("" if row.met else " (**missed**)")) for row in rows]
    lines = [("measure", "tickbus", "against", "result", "goal"), ("---",) * 5, *cells]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
