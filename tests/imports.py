"""imports.py: checks the imports of the Rust source. Run it from the project's root.

It fails if files, or folders, import each other in a cycle, or if the tables of
docs/architecture.md list other imports than there are. A `pub use` is followed to the file that
defines the item. Unit tests are left out, since they may use anything.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

# A module or an item, such as ("engine", "search", "Search").
Name = tuple[str, ...]
Graph = dict[Name, set[Name]]

USE = re.compile(r"^\s*(pub(?:\([^)]*\))? )?use ([^;]+);", re.MULTILINE)
PATH_IN_CODE = re.compile(r"\b\w+(?:::\w+)+")
ARCHITECTURE = Path("docs/architecture.md")
TEST_FILES = {"tests.rs", "testing.rs"}


@dataclass
class Module:
    # The path that each imported name stands for, as it is written.
    imports: dict[str, Name] = field(default_factory=dict)
    # Every path that the module's own code depends on.
    uses: list[Name] = field(default_factory=list)


def expand(tree: str) -> Iterator[str]:
    """Turns `a::{b, c::{d, e}}` into `a::b`, `a::c::d` and `a::c::e`."""
    innermost = re.compile(r"([\w:]*)\{([^{}]*)\}")

    def distribute(group: re.Match[str]) -> str:
        return ",".join(group[1] + item.strip() for item in group[2].split(",") if item.strip())

    while "{" in tree:
        tree = innermost.sub(distribute, tree)
    for item in tree.split(","):
        yield item.strip().replace("::self", "")


def read_module(file: Path) -> Module:
    text = re.split(r"#\[cfg\(test\)\]\n(?:pub\S* )?mod \w+ \{", file.read_text())[0]
    text = re.sub(r"//.*", "", text)
    code = USE.sub("", text)
    module = Module()
    for is_public, tree in USE.findall(text):
        for item in expand(tree):
            path, _, alias = item.partition(" as ")
            parts = tuple(path.split("::"))
            name = alias or parts[-1]
            module.imports[name] = parts
            if not is_public or re.search(rf"\b{re.escape(name)}\b(?!;)", code):
                module.uses.append(parts)
    for path in PATH_IN_CODE.findall(code):
        module.uses.append(tuple(path.split("::")))
    return module


def read_modules(source: Path) -> dict[Name, Module]:
    modules = {}
    for file in sorted(source.rglob("*.rs")):
        if file.name not in TEST_FILES:
            parts = file.relative_to(source).with_suffix("").parts
            modules[parts[:-1] if parts[-1] in ("mod", "lib") else parts] = read_module(file)
    return modules


def defining_module(modules: dict[Name, Module], here: Name, path: Name) -> Name:
    """The module that defines `path`, as written in `here`. An outside item counts as here's own."""
    for position, part in enumerate(path):
        imported = modules[here].imports.get(part)
        if part == "crate":
            here = ()
        elif part == "super":
            here = here[:-1]
        elif (*here, part) in modules and (position + 1 < len(path) or not imported):
            here = (*here, part)
        elif imported and imported != path[position:] and imported != (part,):
            return defining_module(modules, here, imported + path[position + 1 :])
        else:
            break
    return here


def sibling_graph(modules: dict[Name, Module]) -> Graph:
    """Records each import between the two entries of the one folder that holds both its ends.

    So a folder stands for all of its files. A folder's own `mod.rs` is one of its entries.
    """
    graph: Graph = {}
    for user, module in modules.items():
        for path in module.uses:
            used = defining_module(modules, user, path)
            if used == user:
                continue
            start, end = (*user, "mod"), (*used, "mod")
            depth = next(k for k in range(len(start)) if start[k] != end[k])
            graph.setdefault(start[: depth + 1], set()).add(end[: depth + 1])
    return graph


def reachable(graph: Graph, start: Name) -> set[Name]:
    found: set[Name] = set()
    waiting = list(graph.get(start, ()))
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            waiting.extend(graph.get(name, ()))
    return found


def cycles(graph: Graph) -> Iterator[str]:
    for user in sorted(graph):
        in_cycle = [used[-1] for used in sorted(graph[user]) if user in reachable(graph, used)]
        if in_cycle:
            yield f"cycle: {'/'.join(user)} imports {', '.join(in_cycle)}"


def untrue_rows(graph: Graph, modules: dict[Name, Module], folder: Name) -> Iterator[str]:
    """Compares the last column of the table for `folder` with what its modules import."""
    heading = f"| In `{'/'.join(('src', *folder))}` | Job | Imports |"
    table = ARCHITECTURE.read_text().split(heading)[1].split("\n\n")[0]
    listed = dict(re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", table, flags=re.MULTILINE))
    for module in modules:
        if module and module[:-1] == folder:
            names = sorted({used[-1] for used in graph.get(module, ())} - {"mod"})
            actual = " ".join(f"`{name}`" for name in names)
            if listed.get(module[-1], "no row").strip() != actual:
                yield f"{ARCHITECTURE}: the row of `{module[-1]}` must list: {actual}"


def main() -> int:
    modules = read_modules(Path("src"))
    graph = sibling_graph(modules)
    faults = list(cycles(graph))
    for folder in [(), ("engine",)]:
        faults.extend(untrue_rows(graph, modules, folder))
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
