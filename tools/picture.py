"""A terminal's screen as the README's picture.

While the demo runs in tmux: `tmux capture-pane -e -p | python -m tools.picture > docs/demo.svg`
"""

import io
import re
import sys

from rich.console import Console
from rich.terminal_theme import TerminalTheme
from rich.text import Text

_COLOURS = ["484f58", "ff7b72", "56d364", "e3b341", "79c0ff", "d2a8ff", "56d4dd", "e6edf3"]
_FONTS = "ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace"


def picture(screen: str) -> str:
    text = Text.from_ansi(screen.strip("\n"))
    width = max(map(len, text.plain.splitlines())) + 1
    console = Console(record=True, width=width, file=io.StringIO())
    console.print(text)
    background, *colours = (tuple(bytes.fromhex(colour)) for colour in ("0d1117", *_COLOURS))
    svg = console.export_svg(title="tickbus demo", theme=TerminalTheme(background, colours[-1], colours))
    # rich would have the reader's browser fetch a font.
    return re.sub(r"(?s)\s*@font-face \{.*?\}", "", svg).replace("Fira Code, monospace", _FONTS)


if __name__ == "__main__":
    sys.stdout.write(picture(sys.stdin.read()))
