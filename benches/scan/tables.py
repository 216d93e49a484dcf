"""Printing Markdown tables, and putting them into docs/research/scan.md."""

import re
from collections.abc import Sequence
from pathlib import Path

PAGE = Path(__file__).resolve().parents[2] / "docs" / "research" / "scan.md"


def publish(name: str, rows: Sequence[Sequence[str]], update_docs: bool) -> None:
    """The first row is the header. In the page, the table follows the line `<!-- table: NAME -->`."""
    lines = [f"| {' | '.join(row)} |\n" for row in rows]
    table = "".join([lines[0], "|---" + "|--:" * (len(rows[0]) - 1) + "|\n", *lines[1:]])
    print(table, flush=True)
    if update_docs:
        marker = f"<!-- table: {name} -->\n"
        before, after = PAGE.read_text().split(marker)
        PAGE.write_text(before + marker + table + re.sub(r"\A(\|.*\n)*", "", after))


def publish_goals(name: str, goals: Sequence[tuple[str, str, bool]], update_docs: bool) -> None:
    """Each goal is its wording, what was measured and whether it is met. A missed one fails the run."""
    rows = [[goal, measured, "Yes" if is_met else "**No**"] for goal, measured, is_met in goals]
    publish(name, [["Goal", "Measured", "Met"], *rows], update_docs)
    if not all(is_met for _, _, is_met in goals):
        raise SystemExit("a goal is missed")
