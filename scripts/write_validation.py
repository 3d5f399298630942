"""Write docs/validation.md from the registry."""

from pathlib import Path

from pyregime.core.registry import all_methods

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
INTRODUCTION = """# Validation

<!-- Written by scripts/write_validation.py from the registry. -->

What each method is checked against. An **own R reference** is this project's code: plain R written
from the equations, for a method that no established package has. It catches errors of
implementation, but not a misreading of the paper that both sides share.

Two numbers agree when `|native - r| <= atol + rtol * max(|native|, |r|)`. A star marks an `atol` in
a unit that scales with the data, such as standard errors. [Cross-checks](crosscheck.md) explains
the verdicts.
"""


def tolerance(quantity):
    parts = [f"rtol {quantity.rtol:g}"] * bool(quantity.rtol)
    parts += [f"atol {quantity.atol:g}{'*' * bool(quantity.unit)}"] * bool(quantity.atol)
    return f"`{quantity.name}` {', '.join(parts) or 'exact'}"


def page():
    methods = ["| method | R side | other evidence | tolerances |", "|---|---|---|---|"]
    differences = ["| method | reason | R engine warns |", "|---|---|---|"]
    for name, method in all_methods().items():
        sides = dict.fromkeys(f"`{r.wraps}`" if r.wraps else r.name for r in method.r)
        other = [f"{kind}: {source}" for kind, source in method.other_evidence]
        cells = ("<br>".join(items) for items in (sides, other, map(tolerance, method.quantities)))
        methods.append(f"| `{name}` | {' | '.join(cells)} |")
        for known in dict.fromkeys(k for r in method.r for k in r.known_differences):
            differences.append(f"| `{name}` | {known.reason} | {'yes' if known.warn else 'no'} |")
    return "\n".join([INTRODUCTION, *methods, "\n## Known differences\n", *differences, ""])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
