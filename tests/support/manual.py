"""The manual's pages, parsed."""

import re
import shlex

from markdown_it import MarkdownIt

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def inline(page):
    return [child for token in tokens(page) for child in token.children or ()]


def blocks(page):
    """Return each code block's language and text."""
    code = (token for token in tokens(page) if token.type in ("fence", "code_block"))
    return [(token.info, token.content) for token in code]


def commands(language, text):
    """Return the words of each command in a block. A pipeline counts as its commands."""
    if language == "console":
        lines = re.findall(r"^\$ (.*)", text, re.MULTILINE)
    elif language == "sh" or (not language and text.startswith("stimloop ")):
        lines = re.split(r"\n| \|\s| && ", text.replace("\\\n", ""))
    else:
        return []
    return [words for line in lines if (words := shlex.split(line, comments=True))]
