"""Lets the pages read the same in the repository and on the site.

The README becomes the front page, and each file outside docs/ that a page links to gets a page.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
_OUTSIDE = re.compile(r"(?<=\]\()\.\./([^)#]+)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    readme = re.sub(r'(\]\(|src=")(?!http)', r"\1../", (ROOT / "README.md").read_text("utf-8"))
    files.append(File.generated(config, "index.md", content=readme.replace("../docs/", "")))
    linked = set()
    for page in files.documentation_pages():
        linked.update(_OUTSIDE.findall(page.content_string))
        page.content_string = _OUTSIDE.sub(r"files/\1.md", page.content_string)
    for name in sorted(linked):
        files.append(File.generated(config, f"files/{name}.md", content=_listing(ROOT / name)))
    return files


def _listing(path: Path) -> str:
    shown = sorted(path.glob("*.py")) if path.is_dir() else [path]
    return "".join(
        f"# {one.name}\n\n````{'python' * (one.suffix == '.py')}\n{one.read_text('utf-8')}````\n\n"
        for one in shown
    )
