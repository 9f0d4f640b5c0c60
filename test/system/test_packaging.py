"""The several descriptions of the packages agree with each other."""

import re
import subprocess
import sys
import zipfile
from importlib.metadata import distributions
from xml.etree import ElementTree

from packaging.utils import canonicalize_name

from assessment_core import __version__
from assessment_core._protocols import protocol_names
from launching import ASSESS, ROOT

PYTHON_PACKAGES = sorted(setup.parent.name for setup in ROOT.glob("src/*/setup.py"))


def test_everything_installed_is_pinned():
    pins = set(re.findall(r"^(\S+)==(\S+)", (ROOT / "setup" / "pins.txt").read_text(), re.MULTILINE))
    site = [str(folder) for folder in ROOT.glob(".venv/lib/*/site-packages")]
    # The ROS wheels carry further metadata of their own, which no installer wrote.
    wheels = [found for found in distributions(path=site) if found.read_text("INSTALLER")]
    installed = {(canonicalize_name(found.name), found.version) for found in wheels}
    assert "numpy" in dict(installed)
    assert {name for name, _ in installed - pins} <= {"pip"}, "Run setup/lock, or delete .venv."


def test_manifests_have_the_version_and_name_the_packages_that_they_import():
    ours = {manifest.parent.name for manifest in ROOT.glob("src/*/package.xml")}
    for name in ours:
        manifest = ElementTree.parse(ROOT / "src" / name / "package.xml").getroot()
        assert manifest.findtext("version") == __version__
        sources = "\n".join(file.read_text() for file in ROOT.glob(f"src/{name}/{name}/**/*.py"))
        imported = set(re.findall(r"^\s*(?:from|import) (assessment\w*|rcl\w+|\w+_msgs|\w+_srvs)\b", sources, re.M))
        declared = {entry.text for entry in manifest if entry.tag in ("depend", "exec_depend")}
        assert imported - declared - {name} == set(), name
    for name in PYTHON_PACKAGES:
        assert f'version="{__version__}"' in (ROOT / "src" / name / "setup.py").read_text()


def test_the_wheel_holds_every_package_and_what_a_launch_needs(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    wanted = {f"{name}/__init__.py" for name in PYTHON_PACKAGES}
    wanted |= {"assessment/config/dds_loopback.xml", "assessment/_interfaces/assessment_msgs/msg/Metric.msg"}
    for protocol in protocol_names():
        wanted |= {f"assessment/launch/{protocol}.launch.py", f"assessment/bags/{protocol}/metadata.yaml"}
    assert wanted - names == set()


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "assessment", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pydantic", "rclpy", "rich"}


def test_assess_works_through_a_link_from_another_folder(tmp_path):
    (tmp_path / "my assess").symlink_to(ASSESS)
    done = subprocess.run(["./my assess", "--version"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == __version__
