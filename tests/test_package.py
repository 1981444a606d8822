import ast
import os
import re
import shutil
import zipfile
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
LAYERS = [
    "data",
    "runtime",
    "priors",
    "likelihoods",
    "pricing",
    "models",
    "inference",
    "analysis",
    "cli",
]


def sources(folder):
    return [p for p in (ROOT / folder).rglob("*") if p.is_file() and "__pycache__" not in p.parts]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_below_it(layer):
    for path in (path for path in sources(layer) if path.suffix == ".py"):
        depth = len(path.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                assert node.module.split(".")[0] in LAYERS[: LAYERS.index(layer)], path


@pytest.mark.filterwarnings("ignore")
def test_the_wheel_holds_every_source_file_and_nothing_outside_sovrates(tmp_path, monkeypatch):
    from setuptools.build_meta import build_wheel

    for layer in LAYERS:
        shutil.copytree(
            ROOT / layer, tmp_path / layer, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    with zipfile.ZipFile(tmp_path / "dist" / build_wheel("dist")) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert held == {
        f"sovrates/{p.relative_to(ROOT).as_posix()}" for x in LAYERS for p in sources(x)
    }


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
def test_a_notebook_runs_top_to_bottom_and_is_saved_with_figures(path, tmp_path):
    notebook = nbformat.read(path, 4)
    assert len(re.findall("image/png", path.read_text(encoding="utf-8"))) >= 3
    client = NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}})
    client.execute(env=os.environ | {"SOVRATES_QUICK": "1"})
