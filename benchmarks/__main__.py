"""`python -m benchmarks [TOPIC...]` prints a Markdown table for each topic, and exits 1 if a target is missed."""

import sys
from importlib import import_module
from pathlib import Path

TOPICS = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))


def main(topics: list[str]) -> int:
    if unknown := set(topics) - set(TOPICS):
        print(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(TOPICS)}.", file=sys.stderr)
        return 2
    missed = 0
    for topic in topics or TOPICS:
        print(f"\n## {topic}\n\n| Figure | Measured | Target | Notes |\n|---|---|---|---|", flush=True)
        for figure in import_module(f"benchmarks.{topic}").run():
            print(figure.row(), flush=True)
            missed += not figure.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
