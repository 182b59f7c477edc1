"""A folder holds one run's files, whatever stops the writing."""

import subprocess
import sys
from pathlib import Path

import pytest

import sizer
from sites import farm, plain_site
from sizer.staging import staged

NAMES = ("a", "b", "c")
KILLED = """
import os, pathlib, sys
from sizer.staging import staged
replace, left = pathlib.Path.replace, [int(sys.argv[2])]
def dying(source, target):
    left[0] -= 1
    return os._exit(9) if left[0] < 0 else replace(source, target)
pathlib.Path.replace = dying
with staged(pathlib.Path(sys.argv[1])) as scratch:
    for name in "abc":
        (scratch / name).write_text("new")
"""


def write(folder, text, names=NAMES):
    with staged(folder) as scratch:
        for name in names:
            (scratch / name).write_text(text)


def contents(folder):
    return {path.name: path.is_file() and path.read_text() for path in folder.iterdir()}


def test_a_locked_file_leaves_all_the_earlier_ones(tmp_path, monkeypatch):
    write(tmp_path, "old")
    replace = Path.replace

    def locked(source, target):
        if tmp_path / "b" in (source, target):
            raise PermissionError(13, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(sizer.InputError, match="b: cannot be replaced"):
        write(tmp_path, "new")
    assert contents(tmp_path) == dict.fromkeys(NAMES, "old")


@pytest.mark.parametrize("moves", [0, 2, 4, 5])
def test_a_killed_run_leaves_no_mix_and_the_next_clears_up(tmp_path, moves):
    write(tmp_path, "old")
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(moves)]).returncode == 9
    assert len(set(contents(tmp_path).values()) - {False}) == 1

    write(tmp_path, "other", ["d"])
    assert contents(tmp_path) == dict.fromkeys(NAMES, "new") | {"d": "other"}


def test_a_live_runs_stage_is_left_alone_and_is_not_private(tmp_path):
    (tmp_path / "usual").mkdir()
    with staged(tmp_path) as scratch:
        (scratch / "a").write_text("first")
        write(tmp_path, "second", ["b"])
        assert scratch.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode
    assert contents(tmp_path) == {"a": "first", "b": "second", "usual": False}


def test_results_in_a_folder_with_other_letters_and_an_earlier_workbook(tmp_path):
    folder = tmp_path / "Växjö 風"
    sizer.optimise(plain_site(50, wind=farm()), folder)
    sizer.report([folder], xlsx=True)
    sizer.optimise(folder / "network.nc", folder, overrides={"wind.capacity_mw": 2})

    assert sizer.open_result(folder).npv == pytest.approx(2 * 50 * 8760)
    assert [path.parent.name for path in folder.rglob("*.xlsx")] == ["earlier"]
