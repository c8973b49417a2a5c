"""The add-on's files agree with the program and keep the Supervisor's rules."""

import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from hems_forecast import __version__
from hems_forecast.methods.catalog import SERVABLE
from hems_forecast.service.options import Options
from hems_forecast.service.options_file import read_options
from hems_forecast.service.store import backup
from hems_forecast.service.store.database import FILE_NAME

ROOT = Path(__file__).resolve().parents[2]
MANIFEST = yaml.safe_load((ROOT / "config.yaml").read_text())
PROGRAM = Options.model_json_schema()


def group(model):
    """A group of the program's options, in the Supervisor's schema language."""
    required = model.get("required", [])
    return {name: element(name, field, name in required) for name, field in model["properties"].items()}


def element(name, field, required):
    field = field.get("anyOf", [field])[0]
    if "$ref" in field:
        return group(PROGRAM["$defs"][field["$ref"].rpartition("/")[2]])
    if field["type"] == "array":
        return [element(name, field["items"], required)]
    return scalar(name, field) + ("" if required else "?")


def scalar(name, field):
    if choices := SERVABLE if name == "model" else field.get("enum"):
        return f"list({'|'.join(map(str, choices))})"
    if field["type"] == "number":
        return f"float({field['minimum']},{field['maximum']})"
    if field.get("maximum") == 65535:
        return "port"
    return (
        "password"
        if field.get("format") == "password"
        else {"string": "str", "boolean": "bool"}[field["type"]]
    )


def test_the_schema_is_the_programs():
    assert MANIFEST["schema"] == group(PROGRAM)


def test_the_defaults_are_the_programs():
    assert read_options(ROOT / "config.yaml") == Options.model_validate({}, context=ROOT)


def test_every_group_has_a_default_since_the_supervisor_cannot_leave_one_out():
    groups = {name for name, shape in MANIFEST["schema"].items() if not isinstance(shape, str)}
    assert groups <= MANIFEST["options"].keys()


def test_options_that_the_first_release_saved_stay_valid():
    """The Supervisor lays saved options over the defaults, so each must fit, and no new one be required."""
    first = yaml.safe_load(Path(__file__).with_name("schema_0.1.0.yaml").read_text())

    def check(old, new):
        if isinstance(new, list):
            check(old[0], new[0])
        elif isinstance(new, dict):
            assert old.keys() <= new.keys()
            for name, shape in new.items():
                check(old.get(name, {} if isinstance(shape, dict) else None), shape)
        elif old is None:
            assert new.endswith("?")
        elif old != new:  # Only a list of choices may grow.
            choices = [set(re.fullmatch(r"list\((.*)\)\?", one)[1].split("|")) for one in (old, new)]
            assert choices[0] <= choices[1]

    check(first, MANIFEST["schema"])


def test_a_backup_leaves_the_service_running_and_holds_the_stores_copy():
    def is_archived(name):
        return not any(Path("/data/addons/data/hems", name).match(one) for one in MANIFEST["backup_exclude"])

    assert MANIFEST["backup"] == "hot"
    assert MANIFEST["backup_pre"].split() == ["python", "-m", backup.__name__, "/data"]
    endings = ("", "-wal", "-shm", ".backup")
    assert [ending for ending in endings if is_archived(FILE_NAME + ending)] == [".backup"]


def test_version_and_port_are_the_programs():
    port = Options().web.port
    assert (MANIFEST["version"], MANIFEST["ingress_port"]) == (__version__, port)
    assert MANIFEST["watchdog"] == f"http://[HOST]:[PORT:{port}]/health"


@pytest.mark.parametrize("path", sorted((ROOT / "translations").iterdir()), ids=lambda path: path.name)
def test_every_option_has_a_name_and_a_description(path):
    def check(texts, schema):
        assert texts.keys() == schema.keys()
        for name, shape in schema.items():
            assert texts[name]["name"]
            assert texts[name]["description"]
            if not isinstance(shape, str):
                check(texts[name]["fields"], shape[0] if isinstance(shape, list) else shape)

    check(yaml.safe_load(path.read_text(encoding="utf-8"))["configuration"], MANIFEST["schema"])


def test_no_other_file_is_taken_for_a_manifest():
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs a git checkout")
    files = subprocess.run(["git", "ls-files"], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    special = re.findall(r"^(?:.*/)?(?:config|build|repository)\.(?:[^/\n]*\.)?(?:ya?ml|json)$", files, re.M)
    assert special == ["config.yaml", "repository.yaml"]


@pytest.mark.parametrize("machine", ["x86_64", "aarch64"])
def test_the_pins_meet_the_projects_needs_and_suit_old_processors(machine):
    files = [ROOT / "addon" / name for name in ("requirements.txt", f"requirements-{machine}.txt")]
    lines = [line for path in files for line in path.read_text().splitlines()]
    pins = dict(re.fullmatch(r"([a-z0-9-]+)==([0-9a-z.]+)", line).groups() for line in lines)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needs = [*project["dependencies"], *project["optional-dependencies"]["train"], "numpy<2.4"]
    for need in map(Requirement, needs):
        applies = not need.marker or need.marker.evaluate(
            {"platform_machine": machine, "sys_platform": "linux"}
        )
        if applies and need.name != "pyarrow":
            assert pins.get(canonicalize_name(need.name), "0") in need.specifier & "!=0", (
                "run scripts/pin-addon"
            )
    assert "pyarrow" not in pins
