"""Self-contained HTML pages: no script, no network and no LaTeX install."""
