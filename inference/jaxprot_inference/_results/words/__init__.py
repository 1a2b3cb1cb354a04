"""Findings as a reader meets them: the answer, the cautions, the details, and paragraphs."""
