"""A MkDocs hook: on the site, a line that is only a link to a script or a text file is followed by that file.

The pages thus show the real scripts, and stay plain Markdown in the repository.
"""

import re
from pathlib import Path

from mkdocs.structure.pages import Page

LANGUAGES = {".py": "python", ".txt": "text"}
LONE_LINK = re.compile(r"^\[[^]]+\]\(([\w/]+\.(?:py|txt))\)$", re.MULTILINE)


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    folder = Path(page.file.abs_src_path).parent

    def with_contents(link: re.Match[str]) -> str:
        page.meta["hide"] = ["toc"]  # leaves the width to the script
        path = folder / link[1]
        return f"{link[0]}\n\n```{LANGUAGES[path.suffix]}\n{path.read_text(encoding='utf-8')}```"

    return LONE_LINK.sub(with_contents, markdown)
