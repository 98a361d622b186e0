"""A separate package, installed by pip without a network, is found by the command line and the window."""

import json
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from bench import SMALL
from driving import pick, type_in, wait_for_m2x

from beamlab.adapters import registry
from beamlab.gui.window import Window
from beamlab.pipeline.setup import Setup

PLUGIN = Path(__file__).parents[1] / "fixtures/plugin"
MANUAL = Path(__file__).parents[2] / "docs/adapters.md"


def wheel(folder):
    """Made by hand, since pip would fetch a build backend."""
    project = tomllib.loads((PLUGIN / "pyproject.toml").read_text())["project"]
    points = "".join(f"{name} = {value}\n" for name, value in project["entry-points"][registry.GROUP].items())
    metadata = {
        "METADATA": "Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n".format(**project),
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "entry_points.txt": f"[{registry.GROUP}]\n{points}broken = beamlab_vortex:Missing\n",
        "RECORD": "",
    }
    with zipfile.ZipFile(folder / "beamlab_vortex-1.0-py3-none-any.whl", "w") as archive:
        archive.write(PLUGIN / "beamlab_vortex.py", "beamlab_vortex.py")
        for name, text in metadata.items():
            archive.writestr(f"beamlab_vortex-1.0.dist-info/{name}", text)
    return archive.filename


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--disable-pip-version-check"]
    subprocess.run([*pip, "--target", folder / "site", wheel(folder)], check=True)
    return folder / "site"


@pytest.fixture
def installed(target, monkeypatch):
    monkeypatch.syspath_prepend(target)
    registry.entries.cache_clear()
    yield
    registry.entries.cache_clear()


def beamlab(target, *arguments):
    environment = os.environ | {"PYTHONPATH": str(target), "PYTHONUTF8": "1"}
    return subprocess.check_output([sys.executable, "-m", "beamlab", *arguments], env=environment, encoding="utf-8")


def test_the_command_line_lists_it_and_the_reason_why_another_is_broken(target):
    listing = beamlab(target, "adapters")
    for words in ("Vortex beam", "charge", "from 0 to 5", "Vortex file", "no attribute 'Missing'"):
        assert words in " ".join(listing.split())


def test_the_command_line_measures_it(target):
    lines = beamlab(target, "monitor", "--source", "vortex", "--set", "charge=2", "--frames", "2", "--json")
    assert [json.loads(line)["x"]["m2"] for line in lines.splitlines()] == pytest.approx([3, 3], rel=1e-4)


def test_the_window_offers_it_with_its_form(installed, qtbot):
    qtbot.addWidget(window := Window())
    window.controller.use_setup(Setup(values=SMALL))
    window.show()
    pick(window.commands.source, "vortex")
    type_in(window.sidebar.form.editors["charge"], "3")
    wait_for_m2x(qtbot, window, 4)
    assert window.sidebar.form.editors["radius"].text() == "200 µm"


def test_the_manual_shows_this_plugin_and_a_test_that_it_passes(installed, tmp_path):
    module, project, test = re.findall(r"```(?:python|toml)\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    assert module == (PLUGIN / "beamlab_vortex.py").read_text("utf-8")
    assert project == (PLUGIN / "pyproject.toml").read_text("utf-8")
    exec(test, names := {})
    names["test_vortex"](tmp_path)
