"""Every name of an earlier release still leads somewhere, and says where to go."""

import inspect
import pkgutil
import re
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pytest

from vitalradar.compat.names import MEMBERS, MODULES, NAMES

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
PACKAGES = ("vitalradar", "vitalradar_hal", "vitalradar_native")
quietly = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def offered(release):
    lines = (HERE / "released" / release / "names.txt").read_text().splitlines()
    return {path: names.split() for path, _, names in (line.partition(":") for line in lines)}


def program(code):
    """Runs it as a user's own script, with Python's default warnings."""
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


def replacement_in(warning):
    return pkgutil.resolve_name(re.search(r"its replacement is ([\w.]+)", str(warning.message))[1])


@quietly
@pytest.mark.parametrize("release", ["facb63b", "4cd6c86"])
def test_every_name_is_there_and_import_star_still_gives_each_class_and_function(release):
    for path, names in offered(release).items():
        module, starred = import_module(path), {}
        exec(f"from {path} import *", starred)
        for name in names:
            thing = getattr(module, name)
            is_code = inspect.isclass(thing) or inspect.isfunction(thing)
            assert (
                name in starred
                or not is_code
                or (path, name) == ("vitalradar_hal.files", "named_errors")
            ), (path, name)


@quietly
@pytest.mark.parametrize("old", MODULES)
def test_an_old_module_warns_and_names_a_replacement_that_exists(old, monkeypatch):
    import_module(f"vitalradar.{old}")
    monkeypatch.delitem(sys.modules, f"vitalradar.{old}")
    with pytest.warns(DeprecationWarning, match=f"^vitalradar.{old} is deprecated") as caught:
        import_module(f"vitalradar.{old}")
    assert "compat" not in inspect.getmodule(replacement_in(caught[0])).__name__


@pytest.mark.parametrize(("path", "name"), [(path, name) for path in NAMES for name in NAMES[path]])
def test_so_does_an_old_name_in_a_module_that_lives_on(path, name):
    with pytest.warns(
        DeprecationWarning, match=f"^vitalradar.{path}.{name} is deprecated"
    ) as caught:
        getattr(import_module(f"vitalradar.{path}"), name)
    assert replacement_in(caught[0]) is not None


@pytest.mark.parametrize(
    ("path", "name"), [(path, name) for path in MEMBERS for name in MEMBERS[path]]
)
def test_and_an_old_method(path, name):
    member = pkgutil.resolve_name(f"vitalradar.{path}:{name}")
    with (
        pytest.warns(DeprecationWarning, match=f"{name} is deprecated") as caught,
        suppress(TypeError),
    ):
        getattr(member, "fget", member)()
    assert callable(replacement_in(caught[0]))


def test_the_warning_points_at_the_program_and_says_if_the_replacement_is_internal():
    said = program(
        "from vitalradar.calibration import Calibration\n"
        "from vitalradar.outputs.mqtt import MqttOutput\n"
        "import vitalradar.monitor; vitalradar.monitor.machine.Monitor\n"
    ).stderr.splitlines()
    assert said == [
        f"<string>:{line}: DeprecationWarning: vitalradar.{old} is deprecated; "
        f"its replacement is vitalradar.{new}"
        for line, old, new in (
            (1, "calibration", "calibrate"),
            (2, "outputs.mqtt.MqttOutput", "outputs.mqtt.output.MqttOutput (internal)"),
            (3, "monitor.machine", "monitor"),
        )
    ]


@quietly
def test_an_old_path_gives_the_very_same_things():
    from vitalradar.vitals import heart, methods
    from vitalradar.vitals.methods.base import Rates

    import vitalradar.methods.comb

    assert (heart, methods, Rates) == (vitalradar.methods.comb, vitalradar.methods, methods.Rates)


def test_a_name_that_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("vitalradar.vitalz")
    assert not hasattr(import_module("vitalradar.outputs.mqtt"), "Nothing")


def test_the_daemon_loads_none_of_the_old_code():
    code = (
        "import sys, vitalradar.cli.run; print(*sorted(m for m in sys.modules if '.compat.' in m))"
    )
    done = program(code)
    assert done.stdout.split() == [
        f"vitalradar.compat.{own}" for own in ("imports", "members", "names")
    ]
    assert done.stderr == ""


@pytest.mark.slow
def test_the_manual_lists_exactly_what_is_exported():
    manual = (ROOT / "docs/python.md").read_text()
    rows = re.findall(r"^\| `(vitalradar[\w.]*)` \| (.*?) \|", manual, re.M)
    listed = {path: set(re.findall(r"`(\w+)`", names)) for path, names in rows}
    paths = [
        own.name
        for top in PACKAGES
        for own in pkgutil.walk_packages(import_module(top).__path__, f"{top}.")
    ]
    modules = [
        import_module(path) for path in (*PACKAGES, *paths) if not re.search(r"compat|\._", path)
    ]
    assert listed == {own.__name__: set(own.__all__) for own in modules if "__all__" in vars(own)}


def test_no_file_starts_with_an_underscore_but_pythons_own_and_the_compiled_core():
    files = [own for top in ("firmware", "hal", "native") for own in (ROOT / top).rglob("_*")]
    names = {own.name.split(".")[0] for own in files}
    assert names <= {"__init__", "__main__", "__pycache__", "_core"}


def test_the_changelog_starts_with_this_version_and_no_two_releases_share_one():
    versions = re.findall(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.M)
    assert versions[0] == import_module("vitalradar").__version__
    assert len(versions) == len(set(versions))
