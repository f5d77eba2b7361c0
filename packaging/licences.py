"""Copies the licences of all that is compiled into the libraries to the folder given."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

CARGO = os.environ.get("CARGO", "cargo").split()
NOTICES = ("licen", "copying", "copyright", "notice")


def output(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def copy_crates(folder: Path) -> list[str]:
    tree = output(*CARGO, "tree", "--edges=normal,no-proc-macro", "--prefix=none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()[1:]}
    rows = []
    for crate in json.loads(output(*CARGO, "metadata", "--format-version=1"))["packages"]:
        if (crate["name"], "v" + crate["version"]) not in linked:
            continue
        name = f"{crate['name']}-{crate['version']}"
        source = Path(crate["manifest_path"]).parent
        notices = [path for path in source.iterdir() if path.name.lower().startswith(NOTICES)]
        for notice in notices:
            (folder / name).mkdir(exist_ok=True)
            shutil.copyfile(notice, folder / name / notice.name)
        remark = "" if notices else f"; it ships no text, see {crate['repository']}"
        rows.append(f"{name}: {crate['license']}{remark}")
    return rows


def copy_standard_library(folder: Path) -> str:
    documents = Path(output("rustc", "--print=sysroot").strip()) / "share/doc/rust"
    notice = documents / "COPYRIGHT-library.html"
    if not notice.exists():
        sys.exit(f"{notice} is missing. The package needs a Rust that was installed by rustup.")
    (folder / "rust-std").mkdir()
    shutil.copyfile(notice, folder / "rust-std" / notice.name)
    for licence in ("MIT", "Apache-2.0", "LLVM-exception", "Unicode-3.0"):
        shutil.copyfile(documents / f"licenses/{licence}.txt", folder / f"rust-std/{licence}.txt")
    return f"rust-std: MIT OR Apache-2.0, with the exceptions in {notice.name}"


def main() -> None:
    folder = Path(sys.argv[1])
    folder.mkdir()
    rows = [*copy_crates(folder), copy_standard_library(folder)]
    heading = "The libraries contain code of these projects. Each folder holds their terms."
    (folder / "README").write_text("\n".join([heading, "", *rows, ""]))


if __name__ == "__main__":
    main()
