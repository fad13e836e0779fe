"""Results that are too large to be joined into one file, so that solution.h5 links to the frames."""
import os
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from conftest import Result, command, environment
from helpers import box
from test_file_systems import contents, zero_table
from test_restart import ONE_STEP
from test_survival import small_disk  # noqa: F401

CELLS, TABLES = 100, 12
FRAME_BYTES = (CELLS + 1) ** 2 * (1 + 9 * TABLES) * 8  # 8.9 MB

# Kills the run at the rename that KILL_AT counts to, from the hard link on or, with none to come, from the start.
SHIM = r"""
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
static int linked, renames;
int link(const char *from, const char *to)
{
  linked = 1;
  return getenv("NO_LINKS") ? (errno = EPERM, -1) : linkat(AT_FDCWD, from, AT_FDCWD, to, 0);
}
int rename(const char *from, const char *to)
{
  if ((linked || getenv("FROM_START")) && getenv("KILL_AT") && ++renames == atoi(getenv("KILL_AT"))) raise(SIGKILL);
  return renameat(AT_FDCWD, from, AT_FDCWD, to);
}
"""


def warming(steps):
    """u = t."""
    fields = {f"m{k}": [["u", 0, 0], [0, "u", 0], [0, 0, "u"]] for k in range(TABLES)}
    return {"mesh": box("quadrilateral", CELLS), "physics": "diffusion", "material": {"source": 1},
            "time": {"end": steps * 1e-6, "step": 1e-6, "scheme": "explicit_euler", "mass": "lumped"},
            "output": {"every": 1, "fields": fields}, "checkpoint": {"every": 1}}


def assert_indexed(folder, steps):
    frames = Result(subprocess.CompletedProcess([], 0), folder).frames()[2]
    assert [time for time, _, _ in frames] == pytest.approx([step * 1e-6 for step in steps])
    assert all(np.allclose(fields["u"], time, rtol=1e-9, atol=0) for time, fields, _ in frames)


def assert_complete(folder, steps):
    """Through the XDMF, and through solution.h5."""
    assert_indexed(folder, steps)
    with h5py.File(folder / "solution.h5") as file:
        assert file.attrs["format"] == 1 and "case" in file and len(file["frames"]) == len(steps)
        assert file["mesh/points"].shape == ((CELLS + 1) ** 2, 3)
        for n, step in enumerate(steps):
            assert file[f"frames/{n}"].attrs["step"] == step
            assert np.allclose(file[f"frames/{n}/u"], step * 1e-6, rtol=1e-9, atol=0)


def run_with_shim(folder, *arguments, **settings):
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", folder / "shim.so"], input=SHIM, text=True, check=True)
    return subprocess.run(command(["case.yaml", "-output", "run", "-restart", *arguments]), cwd=folder, text=True,
                          env=environment(LD_PRELOAD=str(folder / "shim.so"), **settings), capture_output=True)


def test_the_end_of_a_run_copies_no_frame(ritz, tmp_path):
    folder = ritz(warming(4), *ONE_STEP, code=75, output="run").folder
    first = [os.stat(folder / name).st_ino for name in ("solution.h5", "solution.1.h5")]
    assert not ritz(warming(4), "-restart", ranks=2, output="run")["warnings"]
    assert [os.stat(folder / name).st_ino for name in ("solution.0.h5", "solution.1.h5")] == first
    assert (folder / "solution.h5").stat().st_size < FRAME_BYTES / 100
    assert_complete(folder.rename(tmp_path / "moved"), range(5))


def test_the_end_of_a_run_needs_no_room(ritz, small_disk):  # noqa: F811
    assert small_disk(int(5.5 * FRAME_BYTES) >> 10)
    result = ritz(warming(4), output="run")
    assert not result["warnings"]
    assert_complete(result.folder, range(5))


@pytest.mark.slow
def test_linked_results_are_extended_rewound_and_replaced(ritz):
    folder = ritz(warming(4), output="run").folder
    early = contents(folder, "checkpoint.h5")["checkpoint.h5"]
    assert not ritz(warming(6), "-restart", ranks=3, output="run")["warnings"]
    assert_complete(folder, range(7))
    (folder / "checkpoint.h5").write_bytes(early)
    assert not ritz(warming(5), "-restart", output="run")["warnings"]
    assert_complete(folder, range(6))
    ritz(warming(1), output="run")
    assert sorted(path.name for path in folder.glob("solution*")) == ["solution.h5", "solution.xdmf"]


@pytest.mark.parametrize("lost, kept", [(3, [0, 1, 2]), (0, [])])
def test_damage_behind_the_links_spares_the_earlier_frames(ritz, lost, kept):
    folder = ritz(warming(4), output="run").folder
    zero_table(folder / f"solution.{lost}.h5", f"frames/{lost}/u" if lost else "mesh/cells")
    [warning] = ritz(warming(5), "-restart", ranks=2, output="run")["warnings"]
    assert "damaged" in warning and len(list(folder.glob("*.aside"))) == 5 - lost
    assert_complete(folder, [*kept, 5])


@pytest.mark.parametrize("rename, while_unlinking", [(1, False), (2, False), (3, False), (1, True), (2, True),
                                                     (3, True), (4, True)])
def test_a_kill_while_the_links_are_made_or_undone_loses_nothing(ritz, tmp_path, rename, while_unlinking):
    folder = ritz(warming(4), output="run").folder
    if not while_unlinking:
        shutil.rmtree(folder)
    killed = run_with_shim(tmp_path, KILL_AT=str(rename), **({"FROM_START": "1"} if while_unlinking else {}))
    assert killed.returncode == -9
    assert_indexed(folder, range(5))
    assert not ritz(warming(5), "-restart", output="run")["warnings"]
    assert_complete(folder, range(6))


def test_without_hard_links_the_frames_stay_where_they_are(ritz, tmp_path):
    folder = ritz(warming(4), *ONE_STEP, code=75, output="run").folder
    finished = run_with_shim(tmp_path, NO_LINKS="1")
    assert finished.returncode == 0 and "the frames stay" in finished.stderr
    assert_indexed(folder, range(5))
