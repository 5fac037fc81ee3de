"""Mutation testing of the monitor and the journal, with mutmut: `make mutate`.

It fails if too few mutants die, or if one survives that survivors.toml does not excuse.
`MUTANTS=PATTERN` tries only those whose names match.
"""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from fnmatch import fnmatch
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
WORK = ROOT / "build/mutation"
LEAST_KILLED = 0.9
SETTINGS = {
    "source_paths": ["vitalradar"],
    "only_mutate": [
        "vitalradar/monitor/*",
        "vitalradar/daemon/journal.py",
        "vitalradar/daemon/salvage.py",
        "vitalradar/background_writer.py",
    ],
    "also_copy": ["docs"],
    "pytest_add_cli_args_test_selection": [
        "tests/monitor",
        "tests/daemon/test_journal.py",
        "tests/daemon/test_journal_readers.py",
        "tests/daemon/test_journal_zones.py",
    ],
    "use_git_change_detection": False,
}
# A mutant that makes a test hang has been noticed too.
DEAD = ("killed", "timeout")


def prepare():
    """mutmut takes a module's name from its path, so it needs the package at the top."""
    shutil.rmtree(WORK, ignore_errors=True)
    for folder in ("firmware/vitalradar", "tests", "docs"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / folder, WORK / Path(folder).name, ignore=ignored)
    settings = "".join(f"{key} = {json.dumps(value)}\n" for key, value in SETTINGS.items())
    project = (ROOT / "pyproject.toml").read_text()
    (WORK / "pyproject.toml").write_text(f"{project}\n[tool.mutmut]\n{settings}")


def mutmut(*words):
    done = subprocess.run([sys.executable, "-m", "mutmut", *words], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout[-4000:]}{done.stderr}mutmut {words[0]} has failed")
    return done.stdout


def describe(mutant):
    """Its function and its changed lines, which stay the same while other code changes."""
    from mutmut.mutation.diff_apply import get_diff_for_mutant  # reads the settings on import

    function = mutant.partition("__mutmut")[0].removeprefix("vitalradar.")
    lines = get_diff_for_mutant(mutant).splitlines()[2:]
    change = " ".join(f"{line[0]} {line[1:].strip()}" for line in lines if line[:1] in ("-", "+"))
    return f"{function.replace('.x_', '.').replace('.xǁ', '.').replace('ǁ', '.')}: {change}"


def main():
    prepare()
    os.chdir(WORK)
    pattern = sys.argv[1] if sys.argv[1:] else "*"
    mutmut("run", *sys.argv[1:2])
    rows = (line.strip().split(": ") for line in mutmut("results", "--all", "true").splitlines())
    results = {mutant: status for mutant, status in rows if fnmatch(mutant, pattern)}
    alive = [describe(mutant) for mutant, status in results.items() if status not in DEAD]
    groups = tomllib.loads((HERE / "survivors.toml").read_text())["harmless"]
    excused = {mutant for group in groups for mutant in group["mutants"]}
    for mutant in sorted(set(alive) - excused):
        print(f"survived: {mutant}")
    for mutant in sorted(excused - set(alive)) if pattern == "*" else ():
        print(f"no longer needs its excuse: {mutant}")
    share = 1 - len(alive) / len(results)
    print(f"{len(results) - len(alive)} of {len(results)} mutants died ({share:.3f})")
    if not excused.issuperset(alive):
        sys.exit("add a test for each survivor, or say in survivors.toml why it is harmless")
    if share < LEAST_KILLED:
        sys.exit(f"at least {LEAST_KILLED} must die; add tests")


if __name__ == "__main__":
    main()
