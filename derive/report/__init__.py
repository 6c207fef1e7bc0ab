"""Derivation -> Document -> text, LaTeX, PDF, HTML, Markdown or JSON."""
