import subprocess
import sys

import pytest


@pytest.mark.parametrize("file", ["stream.py", "consumers/__init__.py", "model_store.py"])
@pytest.mark.parametrize("imported_first", [False, True])
def test_a_users_module_of_the_same_name_is_named(tmp_path, file, imported_first):
    path = tmp_path / file
    path.parent.mkdir(exist_ok=True)
    path.touch()
    first = f"import {file.removesuffix('.py').split('/')[0]}; " if imported_first else ""
    command = [sys.executable, "-c", f"{first}import jumpwatch"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert f"Python finds {path} in its place" in done.stderr
