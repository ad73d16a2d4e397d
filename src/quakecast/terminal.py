"""The one console that tables, notes and progress bars share."""

from rich.console import Console

console = Console(highlight=False, markup=False, soft_wrap=True)
