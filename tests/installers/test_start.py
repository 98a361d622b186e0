"""The first-run script, on a tiny project whose build needs no network."""

import os
import runpy
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

START = Path(__file__).parents[2] / "installers/start.py"
Environment = runpy.run_path(str(START))["Environment"]
PYPROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
BACKEND = """
import os, zipfile

def build_editable(folder, *arguments, **options):
    with zipfile.ZipFile(f"{folder}/tiny-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("tiny.pth", os.getcwd())
        wheel.writestr("tiny-1.dist-info/METADATA", "Metadata-Version: 2.1\\nName: tiny\\nVersion: 1\\n")
        wheel.writestr("tiny-1.dist-info/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n")
        wheel.writestr("tiny-1.dist-info/RECORD", "")
    return "tiny-1-py3-none-any.whl"
"""


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "my lab's µ-project"
    (folder / "installers").mkdir(parents=True)
    shutil.copy(START, folder / "installers")
    (folder / "pyproject.toml").write_text(PYPROJECT)
    (folder / "backend.py").write_text(BACKEND)
    (folder / "beamlab.py").write_text("import os, sys; print(os.listdir(), sys.argv[1:]); sys.exit(3)")
    return folder


class Setup:
    """An environment whose pip only notes what it was asked, and ends as told."""

    def __init__(self, project, monkeypatch):
        self.environment, self.steps, self.endings = Environment(project / ".venv", project), [], {}
        monkeypatch.setattr(venv, "create", self.create)
        monkeypatch.setattr(subprocess, "call", self.pip)
        monkeypatch.setattr(self.environment, "_runs", self.environment.folder.exists)

    def create(self, folder, **options):
        self.steps.append("create")
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()

    def pip(self, command, **options):
        self.steps.append(command[-1])
        if (ending := self.endings.pop(command[-1], 0)) is KeyboardInterrupt:
            raise ending
        return ending

    def provide(self, *extras, **options):
        self.steps = []
        self.environment.provide(*extras, **options)
        return self.steps


@pytest.fixture
def setup(project, monkeypatch):
    return Setup(project, monkeypatch)


def test_it_installs_once_and_hands_over_arguments_folder_and_status(project, tmp_path):
    (project / ".venv/bin").mkdir(parents=True)  # as an interrupted first run leaves it
    command = [sys.executable, project / "installers/start.py", "analyze", "a b.npy"]
    options = {"cwd": project / "installers", "env": os.environ | {"PIP_NO_INDEX": "1"}}
    first, second = (subprocess.run(command, capture_output=True, text=True, **options) for _ in range(2))
    assert "Installing" in first.stderr
    assert first.stdout == second.stdout == "['start.py'] ['analyze', 'a b.npy']\n"
    assert (second.returncode, second.stderr) == (3, "")


def test_only_what_is_new_or_changed_is_installed(setup, project):
    assert setup.provide() == ["create", "."]
    assert setup.provide("test") == [".[test]"]
    assert setup.provide("test") == setup.provide() == []
    (project / "pyproject.toml").write_text(PYPROJECT + "# changed")
    assert setup.provide() == ["."]
    assert setup.provide("test") == [".[test]"]


def test_an_interrupted_installation_starts_afresh(setup):
    setup.endings["."] = KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt):
        setup.provide()
    assert setup.provide() == ["create", "."]


def test_a_failed_installation_says_so_and_is_tried_again(setup):
    setup.endings["."] = 1
    with pytest.raises(SystemExit, match="Check the network"):
        setup.provide()
    assert setup.provide() == ["."]


def test_a_driver_that_does_not_install_stops_nothing(setup, capsys):
    setup.endings[".[basler]"] = 1
    assert setup.provide("test", optional=("basler", "genicam")) == ["create", ".[test]", ".[basler]", ".[genicam]"]
    assert "without the basler extra" in capsys.readouterr().err


def test_a_python_without_ensurepip_is_told_what_to_install(setup, monkeypatch):
    monkeypatch.setitem(sys.modules, "ensurepip", None)
    with pytest.raises(SystemExit, match=r"apt install python3\.\d+-venv"):
        setup.provide()
