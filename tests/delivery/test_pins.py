"""run.py's choice of versions, with the real pip and a folder for an index."""

import sys
import tarfile
import zipfile

import pytest

import run


def publish_wheel(index, version, tag):
    files = {
        "METADATA": f"Metadata-Version: 2.1\nName: sample\nVersion: {version}\n",
        "WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n",
        "RECORD": "",
    }
    with zipfile.ZipFile(index / f"sample-{version}-{tag}.whl", "w") as wheel:
        for name, text in files.items():
            wheel.writestr(f"sample-{version}.dist-info/{name}", text)


@pytest.mark.slow
@pytest.mark.parametrize(("pinned", "installed"), [(1, 1), (3, 2)])
def test_a_pin_holds_unless_it_has_no_wheel_here(tmp_path, monkeypatch, capfd, pinned, installed):
    for version, tag in enumerate(["py3-none-any", "py3-none-any", "py3-none-another_platform"], 1):
        publish_wheel(tmp_path, version, tag)
    tarfile.open(tmp_path / "sample-3.tar.gz", "w:gz").close()  # A source that cannot be built.
    (tmp_path / "constraints.txt").write_text(f"sample=={pinned}\n")
    monkeypatch.setattr(run, "CONSTRAINTS", tmp_path / "constraints.txt")
    for name, value in {"NO_INDEX": 1, "FIND_LINKS": tmp_path, "TARGET": tmp_path / "installed"}.items():
        monkeypatch.setenv(f"PIP_{name}", str(value))

    run.pip_install(sys.executable, "sample>=1")
    assert [path.name for path in (tmp_path / "installed").iterdir()] == [f"sample-{installed}.dist-info"]
    assert ("declared ranges" in capfd.readouterr().err) == (pinned != installed)
