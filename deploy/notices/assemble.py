"""Makes one file of the notices that our packages must carry. generate.sh runs it.

cargo-3pl collects the licence and notice files of every crate in Cargo.lock, with those of the C code and the fonts
that crates bundle. This script hands it the files that it would miss, adds what is no crate, and prints each text once.
"""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import textwrap
from pathlib import Path
from typing import Any, NamedTuple

TARGETS = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "x86_64-apple-darwin", "aarch64-apple-darwin"]
RULE = "=" * 80
PREFACE = """\
Notices of the software in matoms

matoms itself is under the MIT licence or the Apache License 2.0, as you choose; see LICENSE-MIT and LICENSE-APACHE.
Its binary and its Python module also hold the work of others. Keep this file with them when you pass them on.

It lists every Rust crate that is used on Linux or macOS, also those that only help to build or to test. Where a crate
offers a choice of licences, all its texts are here, and one of them is enough. Of Zstandard's two licences we take the
BSD licence, and of rusqsieve's the Apache License 2.0. Beside the crates there are these:

- The Rust standard library, with the crates that it is built from. Copyright The Rust Project Developers and other
  contributors, under the Apache License 2.0. Its Unicode tables are copyright Unicode, Inc., under Unicode-3.0.
- On Linux, the runtime that the Zig linker adds, and the unwinder of LLVM.
- In the container image only, the GNU C Library (glibc). Copyright Free Software Foundation, Inc. and others, under
  the GNU Lesser General Public License 2.1 or later. It is an unchanged copy from the machine that built the image,
  in files of its own, which you may replace. /licenses/system/ in the image names its version, and has that system's
  notices for it. Its source is that system's source package of this version. An image that is built on another one
  has the C library and the notices of that.

deploy/notices/generate.sh makes this file with cargo-3pl. Do not edit it.
"""


class Notice(NamedTuple):
    owner: str
    text: str


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.decode(errors="replace")


def crates() -> list[dict[str, Any]]:
    """Cargo's metadata of every crate that is used on one of the targets, but for our own."""
    platforms = [f"--filter-platform={target}" for target in TARGETS]
    metadata = json.loads(output_of("cargo", "metadata", "--locked", "--format-version=1", *platforms))
    return [crate for crate in metadata["packages"] if crate["source"] is not None]


def license_of(crate: dict[str, Any]) -> str:
    """The crate's licence as an SPDX expression. Older crates write a choice with a slash."""
    return re.sub(" ?/ ?", " OR ", crate["license"])


def notice_files(crate: dict[str, Any]) -> list[Path]:
    """The licence, copyright and notice files at the top of the crate's folder."""
    files = Path(crate["manifest_path"]).parent.iterdir()
    return sorted(file for file in files if file.is_file() and re.match("licen[cs]e|copy|notice", file.name.lower()))


def gather_missed_files(all_crates: list[dict[str, Any]], folder: Path) -> None:
    """Fills the folder for the option --source of cargo-3pl, which passes over COPYRIGHT and LICENSE.BSD-2-Clause."""
    for crate in all_crates:
        files = notice_files(crate)
        # Some crates leave out the licence of their repository, which another crate from there has.
        for sibling in all_crates:
            is_sibling = crate["repository"] and sibling["repository"] == crate["repository"]
            if not files and is_sibling and license_of(sibling) == license_of(crate):
                files = notice_files(sibling)
        own = folder / f"{crate['name']}-{crate['version']}"
        own.mkdir()
        for file in files:
            shutil.copyfile(file, own / file.name)


def notices_of_crates(all_crates: list[dict[str, Any]]) -> list[Notice]:
    """Runs cargo-3pl, and cuts its report into a notice for each file."""
    with tempfile.TemporaryDirectory() as folder:
        gather_missed_files(all_crates, Path(folder))
        targets = [word for target in TARGETS for word in ("--target", target)]
        report = output_of("cargo-3pl", "--require-files", "--source", folder, *targets)
    # Each file has a heading between two rules, and a summary comes first.
    _, _, _, *pieces = re.split(f"^{RULE}\n(.+)\n{RULE}\n", report, flags=re.MULTILINE)
    return [Notice(owner, text) for owner, text in zip(pieces[::2], pieces[1::2], strict=True)]


def other_notices() -> list[Notice]:
    """The notices of what is in our packages and is no crate."""
    rust = Path(output_of("rustc", "--print", "sysroot").strip(), "share/doc/rust/licenses")
    zig = Path(sysconfig.get_path("purelib"), "ziglang")
    files = {
        "Rust standard library Apache-2.0": rust / "Apache-2.0.txt",
        "Rust standard library Unicode-3.0": rust / "Unicode-3.0.txt",
        "Zig LICENSE": zig / "LICENSE",
        "LLVM libunwind LICENSE.TXT": zig / "lib/libunwind/LICENSE.TXT",
        "GNU C Library LGPL-2.1": Path("/usr/share/common-licenses/LGPL-2.1"),
    }
    return [Notice(owner, file.read_text(encoding="utf-8")) for owner, file in files.items()]


def merged(notices: list[Notice]) -> list[Notice]:
    """Texts that differ only in white space become one, with all their owners."""
    alike: dict[str, list[Notice]] = {}
    for notice in sorted(set(notices)):
        alike.setdefault(" ".join(notice.text.split()), []).append(notice)
    return [Notice("; ".join(notice.owner for notice in group), group[0].text) for group in alike.values()]


def section(heading: str, text: str) -> str:
    """The text without trailing white space, under a heading between two rules."""
    heading = textwrap.fill(heading, len(RULE), break_on_hyphens=False)
    lines = [line.rstrip() for line in text.splitlines()]
    body = "\n".join(lines).strip("\n")
    return f"\n{RULE}\n{heading}\n{RULE}\n\n{body}\n"


def main(path: Path) -> None:
    all_crates = crates()
    summary = sorted(f"{crate['name']} v{crate['version']}: {license_of(crate)}" for crate in all_crates)
    sections = [section("Crates", "\n".join(summary))]
    for owners, text in merged(notices_of_crates(all_crates) + other_notices()):
        sections.append(section(owners, text))
    path.write_text(PREFACE + "".join(sections), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
