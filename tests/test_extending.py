"""The docs' examples for other packages, run as those packages would run them."""

import os
import subprocess
import sys
import tomllib

import semibench
from tests.test_docs import BLOCK, ROOT, text_of


def code_of(page, language):
    blocks = BLOCK.findall(text_of(ROOT / "docs" / page))
    return "\n\n".join(code for kind, code in blocks if kind == language)


def test_a_separate_package_adds_one_of_everything_and_tests_its_scripts(tmp_path):
    groups = tomllib.loads(code_of("extending.md", "toml"))["project"]["entry-points"]
    files = {
        "mylab.py": code_of("extending.md", "python"),
        "test_script.py": code_of("testing.md", "python"),
        "mylab-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: mylab\nVersion: 1\n",
        "mylab-1.dist-info/entry_points.txt": "".join(
            f"[{group}]\n{name} = {target}\n"
            for group, points in groups.items()
            for name, target in points.items()
        ),
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    semibench.copy_example("tft", tmp_path)
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "pytest",
            "-p",
            "semibench.testing.plugin",
            "mylab.py",
            "test_script.py",
        ],
        cwd=tmp_path,
        env={**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert "14 passed, 1 skipped" in done.stdout, done.stdout
