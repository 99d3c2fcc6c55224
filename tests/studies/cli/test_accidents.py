"""What a user can do by accident ends in one message."""

import os
import signal
import sys
import time
from pathlib import Path

import psutil
import pytest

from tests.support import start_python

STUDY = """
[study]
kind = "sweep"
models = ["sst"]
[beam]
b = 300
d = 900
plate = 300
rho = 0.02
fc = 30
[grid]
a_d = [1, 2]
"""


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (".".join("a" * 20_000) + " = 1", "over 20 dotted parts"),
        ("[" + ".".join(['"a"'] * 1500) + "]", "over 20 dotted parts"),
        ("fy = " + "9" * 5000, "over 400 digits"),
        ("fy = 0x" + "f" * 5000, "over 400 digits"),
        ("fy = " + "[" * 400 + "]" * 400, "nested over 20"),
        ("fy = " + "{a=" * 400 + "1" + "}" * 400, "nested over 20"),
        ('fy = "' + "9" * 390 + 'e999 ksi"', "outside its limits"),
    ],
    ids=range(7),
)
def test_absurd_study_files(cli, line, words):
    Path("s.toml").write_text(STUDY + line)
    assert words in cli("run", "s.toml", "--out", "out", code=2).err


@pytest.mark.skipif(sys.platform == "win32", reason="locales and process groups are POSIX's")
@pytest.mark.parametrize("coerced", ["1", "0"])
def test_a_non_ascii_path_in_the_c_locale(tmp_path, coerced):
    (tmp_path / "Träger.toml").write_text(STUDY)
    env = {"LC_ALL": "C", "PYTHONUTF8": coerced, "PYTHONCOERCECLOCALE": "0"}
    for arguments, code in ((["run", "Träger.toml", "--out", "Träger"], 0), (["info", "Ü"], 2)):
        process = start_python("-m", "studies", *arguments, env=env, cwd=tmp_path)
        out, err = process.communicate()
        assert process.returncode == code, err
        assert arguments[-1] in out + err
    assert (tmp_path / "Träger" / "report.html").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="locales and process groups are POSIX's")
@pytest.mark.parametrize("children", [1, 3])
def test_ctrl_c_while_processes_start(tmp_path, children):
    (tmp_path / "s.toml").write_text(STUDY)
    arguments = ["run", "s.toml", "--out", "out", "--scheduler", "processes", "--workers", 2]
    process = start_python("-m", "studies", *arguments, cwd=tmp_path, start_new_session=True)
    while len(psutil.Process(process.pid).children()) < children:
        time.sleep(0.01)
    time.sleep(0.2)
    os.killpg(process.pid, signal.SIGINT)
    err = process.communicate(timeout=120)[1]
    assert process.returncode == 130
    assert err.startswith("Stopped.") and "Traceback" not in err


def test_a_beam_whose_name_holds_an_equals_sign(cli):
    Path("beams.csv").write_text("specimen,a_d\na/d=1,1\na/d=2,2\n")
    text = STUDY.replace("a_d = [1, 2]", "").replace("[beam]", 'beams = "beams.csv"\n[beam]')
    Path("s.toml").write_text(text)
    cli("run", "s.toml", "--out", "out", "--figures", "none")
    _, row = cli("export", "out", "--at", "beam=a/d=2").out.splitlines()
    assert "a/d=2" in row
