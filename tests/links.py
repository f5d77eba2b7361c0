"""links.py: checks that what the docs refer to exists. Run it from the project's root.

That is each link and its heading, each Rust file that is named in backticks, and, on the pages that
describe the code, each constant and function that is named with its underscores.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

PAGES = [*sorted(Path().glob("*.md")), *sorted(Path("docs").glob("*.md"))]
PAGES_ON_THE_CODE = {"method.md", "architecture.md"}


def prose(page: Path) -> str:
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page: Path) -> Iterator[str]:
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def missing_names(page: Path, sources: list[Path], words: set[str]) -> Iterator[str]:
    for name in re.findall(r"`([\w/.:]+)`", prose(page)):
        # The tutorial names the main file of the reader's own project.
        if re.fullmatch(r"[a-z0-9_/]+\.rs", name) and name != "src/main.rs":
            if not any(source.match(name) for source in sources):
                yield name
        elif page.name in PAGES_ON_THE_CODE and re.fullmatch(r"[\w:]+_[\w:]+", name):
            yield from (word for word in name.split("::") if word not in words)


def main() -> int:
    folders = ["src", "tests", "examples", "benches"]
    sources = [source for folder in folders for source in Path(folder).rglob("*.rs")]
    sources.append(Path("build.rs"))
    texts = [file.read_text() for file in [*sources, Path("include/boxnewton.h")]]
    words = set(re.findall(r"\w+", "\n".join(texts)))
    failures = 0
    for page in PAGES:
        for name in [*broken_links(page), *missing_names(page, sources, words)]:
            failures += 1
            print(f"{page}: {name} does not exist")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
