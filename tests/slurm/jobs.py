"""The Slurm scripts on a real Slurm. `make test-slurm` starts one, and runs these."""
import json
import re
import subprocess
import time

import pytest
import yaml
from conftest import RITZ, ROOT, Result, environment
from test_survival import cooling, wait_for


def submit(folder, script, flags, *arguments, launcher="mpirun"):
    return subprocess.run(["sbatch", "--parsable", "--ntasks=2", *flags, ROOT / "scripts/jobs" / script, *arguments],
                          env=environment(RITZ=RITZ, LAUNCHER=launcher), cwd=folder, check=True, text=True,
                          capture_output=True).stdout.strip()


def describe(job):
    return subprocess.run(["scontrol", "show", "job", job], text=True, capture_output=True, check=True).stdout


def wait_until(job, condition):
    deadline = time.time() + 240
    while not condition(describe(job)):
        assert time.time() < deadline, describe(job)
        time.sleep(0.2)


def is_over(description):
    """By the final states, since a job passes through many others, such as SIGNALING."""
    return set(re.findall(r"JobState=(\w+)", description)) <= {"COMPLETED", "CANCELLED", "FAILED", "TIMEOUT"}


@pytest.mark.parametrize("launcher", ["mpirun", "srun --mpi=pmix"])
def test_a_job_is_warned_requeued_and_resumed(tmp_path, launcher):
    """The case has no end in reach until the job has been stopped once, and then gets one."""
    case = tmp_path / "long.yaml"
    case.write_text(yaml.safe_dump(cooling(10 ** 8, 60, output={"every": 5000})))
    job = submit(tmp_path, "resume.slurm", ["--time=2", "--signal=B:USR1@80"], case, launcher=launcher)
    wait_until(job, lambda text: "Restarts=1" in text or is_over(text))
    result = Result(subprocess.CompletedProcess([], 0), tmp_path / "long.out")
    steps = result["steps"]
    assert result["status"] == "interrupted" and result["ranks"] == 2
    case.write_text(yaml.safe_dump(cooling(steps + 10, 60, output={"every": 5000})))
    wait_until(job, is_over)
    assert "JobState=COMPLETED" in describe(job) and result.column("step") == list(range(steps + 11))
    assert f"from step {steps}," in (tmp_path / f"slurm-{job}.out").read_text()


def test_a_cancelled_job_stays_cancelled(tmp_path):
    (tmp_path / "long.yaml").write_text(yaml.safe_dump(cooling(10 ** 8, output={"every": 5000})))
    job = submit(tmp_path, "resume.slurm", [], "long.yaml", launcher="srun --mpi=pmix")
    wait_for(tmp_path / "long.out/solution.xdmf")
    subprocess.run(["scancel", job], check=True)
    wait_until(job, is_over)
    assert "JobState=CANCELLED" in describe(job) and "Restarts=0" in describe(job)
    assert (tmp_path / "long.out/checkpoint.h5").exists()


def test_a_job_array_sweeps_a_parameter(tmp_path):
    (tmp_path / "bar.yaml").write_text(yaml.safe_dump({
        "mesh": {"box": {"cells": [8]}}, "physics": "diffusion", "material": {"source": 8},
        "boundaries": [{"where": "boundary", "value": 0}], "report": {"top": {"max": "u"}}}))
    (tmp_path / "values.txt").write_text("1\n2\n1 + 3\n")
    wait_until(submit(tmp_path, "sweep.slurm", ["--array=1-3"], "bar.yaml", "material.conductivity", "values.txt"),
               is_over)
    tops = [json.loads((tmp_path / f"bar.{n}.out/summary.json").read_text())["report"]["top"] for n in (1, 2, 3)]
    assert tops == pytest.approx([1, 1 / 2, 1 / 4])
