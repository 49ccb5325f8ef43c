"""One self-contained HTML page for a cleared net."""
