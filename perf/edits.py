"""Real edits of Python files: this repository's history, and successive releases of some packages."""

import subprocess
import sys
import zipfile
from itertools import pairwise

from harness import HERE, OUT, TINY, some

# The rule was worked out on the first group. The second was kept aside, and is only measured.
RELEASES = {
    "first group": {
        "requests": ("2.25.1", "2.27.1", "2.28.2", "2.31.0", "2.32.3"),
        "click": ("8.0.0", "8.0.4", "8.1.3", "8.1.7"),
        "rich": ("13.0.0", "13.3.0", "13.5.0", "13.7.0", "13.9.4"),
        "httpx": ("0.23.0", "0.24.1", "0.25.2", "0.27.0"),
        "pytest": ("7.2.0", "7.3.0", "7.4.0", "8.0.0"),
    },
    "second group": {
        "flask": ("2.1.0", "2.2.0", "2.3.0", "3.0.0", "3.1.0"),
        "tqdm": ("4.62.0", "4.64.0", "4.66.0"),
        "joblib": ("1.1.0", "1.2.0", "1.3.0", "1.4.0"),
        "packaging": ("21.3", "22.0", "23.1", "24.1"),
        "sphinx": ("7.1.0", "7.2.0"),
    },
}


def git(*arguments):
    return subprocess.run(["git", *arguments], cwd=HERE.parent, capture_output=True).stdout


def history():
    """Pairs of a file's bytes before and after a commit."""
    changes = git("log", "--raw", "--no-abbrev", "--format=", "--diff-filter=M", "--", "*.py").decode().splitlines()
    for line in some(changes):
        yield tuple(git("cat-file", "blob", blob) for blob in line.split()[2:4])


def release(name, version):
    """The Python files of a wheel, which pip fetches once."""
    folder = OUT / "wheels" / f"{name}-{version}"
    if not any(folder.glob("*.whl")):
        fetch = ["download", "-q", "--no-deps", "--only-binary", ":all:", "-d", folder, f"{name}=={version}"]
        subprocess.run([sys.executable, "-m", "pip", *fetch], check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        return {path: wheel.read(path) for path in wheel.namelist() if path.endswith(".py")}


def releases(group):
    """Pairs of a file's bytes in one release and in the next. Under `--tiny`, nothing is downloaded."""
    if TINY:
        yield b"a\nb\nc\n", b"a\nc\nd\n"
        return
    for name, versions in RELEASES[group].items():
        for old, new in pairwise(release(name, version) for version in versions):
            yield from ((old[path], new[path]) for path in sorted(old.keys() & new.keys()) if old[path] != new[path])
