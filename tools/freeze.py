"""`python -m tools.freeze` adds what is new to the frozen v1 surface, and refuses any break."""

import json
import sys
from pathlib import Path

from tools.surface import Surface, breaks, current

FROZEN = Path(__file__).parents[1] / "tests/contracts/frozen/surface.json"


def frozen() -> Surface:
    return {thing: set(facts) for thing, facts in json.loads(FROZEN.read_text("utf-8")).items()}


def main() -> None:
    before, now = frozen() if FROZEN.exists() else {}, current()
    if broken := breaks(before, now):
        sys.exit("\n".join(["These changes would break those who build on v1:", *broken]))
    lines = (f"{json.dumps(thing)}: {json.dumps(sorted(now[thing]))}" for thing in sorted(now))
    FROZEN.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    print(f"{len(now)} things are frozen, {len(now.keys() - before.keys())} of them new")


if __name__ == "__main__":
    main()
