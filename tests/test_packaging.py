"""The wheel, the conda environment, the image and the job examples agree with the package."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

from gpucat.cli import app

ROOT = Path(__file__).parent.parent
CONDA_NAMES = {"matplotlib": "matplotlib-base", "tzdata": "python-tzdata"}


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


PROJECT = tomllib.loads(read("pyproject.toml"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
DOCKERFILE = read("docker/Dockerfile")
JOB = yaml.safe_load(read("docker/job.yaml"))
POD = JOB["spec"]["template"]["spec"]


def bounds(requirements):
    return {CONDA_NAMES.get(r.name, r.name): r.specifier for r in map(Requirement, requirements)}


def assert_is_a_fit_that_needs_a_gpu(arguments):
    name, *rest = arguments
    options = app.commands[name].make_context(name, rest).params
    assert (name, options["device"], options["require_gpu"]) == ("fit", "cuda", True)


def test_all_is_every_extra_for_users():
    """But for CUDA 13, since two builds of CuPy cannot be installed together."""
    wanted = {line for name in EXTRAS.keys() - {"all", "dev", "cuda13"} for line in EXTRAS[name]}
    assert set(EXTRAS["all"]) == wanted
    assert EXTRAS["cuda"] == EXTRAS["cuda12"] == ["cupy-cuda12x[ctk]>=14.2"]  # the oldest tried
    assert EXTRAS["cuda13"] == [line.replace("cuda12x", "cuda13x") for line in EXTRAS["cuda"]]


def test_the_tests_install_every_extra_for_users():
    """`make test-lowest` can hold back only what it installs."""
    installed = bounds(EXTRAS["dev"])
    for name, wanted in bounds(EXTRAS["all"]).items():
        assert set(wanted) == {bound for bound in installed[name] if bound.operator != "<"}, name


def test_the_wheel_holds_every_file_of_the_package():
    files = (path for path in (ROOT / "gpucat").rglob("*") if path.is_file())
    wanted = {path for path in files if "__pycache__" not in path.parts and path.name[0] != "."}
    packed = {Path(file.path) for file in WheelBuilder(str(ROOT)).recurse_included_files()}
    assert wanted - packed == set()


def test_the_sdist_leaves_out_what_a_user_wrote_in_the_checkout(tmp_path):
    wanted = {"pyproject.toml", "README.md", "LICENSE", "gpucat/version.py", "tests/conftest.py"}
    for name in wanted:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "segments.csv").touch()
    (tmp_path / "bench/data").mkdir(parents=True)
    (tmp_path / "bench/data/census_income.parquet").touch()
    (sdist,) = SdistBuilder(str(tmp_path)).build(directory=str(tmp_path / "dist"))
    with tarfile.open(sdist) as archive:
        packed = {name.partition("/")[2] for name in archive.getnames()}
    assert packed == {*wanted, "PKG-INFO"}


def test_conda_installs_what_pip_would():
    *packages, by_pip = yaml.safe_load(read("environment.yml"))["dependencies"]
    python = "python" + PROJECT["requires-python"]
    everything = bounds([python, "pip", *PROJECT["dependencies"], *EXTRAS["all"]])
    assert bounds([*packages, *EXTRAS["cuda"], *EXTRAS["stats"]]) == everything
    assert by_pip == {"pip": [".[cuda,stats]"]}


def test_the_gpu_image_has_every_extra_and_the_cpu_image_lacks_only_cuda():
    listed = {}
    for extras, variant in re.findall(r"requirements\.py ([\w ]+) > (\w+)\.txt", DOCKERFILE):
        command = [sys.executable, "docker/requirements.py", *extras.split()]
        listed[variant] = set(subprocess.check_output(command, cwd=ROOT, text=True).splitlines())
    everything = {*PROJECT["dependencies"], *EXTRAS["all"]}
    assert listed["cpu"] | listed["cuda"] == everything
    assert listed["cpu"] == everything - set(EXTRAS["cuda"])


def test_the_builder_is_sent_just_what_the_image_copies():
    lines = re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.MULTILINE)
    copied = set(" ".join(lines).split())
    assert copied == set(re.findall(r"^!(.+)$", read(".dockerignore"), re.MULTILINE))
    assert copied >= {PROJECT["readme"], *PROJECT["license-files"]}
    assert [name for name in copied if not (ROOT / name).exists()] == []


def test_the_job_follows_the_kubernetes_schema():
    assert kubernetes_validate.validate(JOB, "1.31", strict=True) == "1.31"


def test_the_job_mounts_the_folders_that_the_image_writes():
    (container,) = POD["containers"]
    mounts = {mount["mountPath"]: mount["name"] for mount in container["volumeMounts"]}
    written = [re.findall(rf"{key}(/\w+)", DOCKERFILE)[-1] for key in ("WORKDIR ", "HOME=")]
    assert {mounts[folder] for folder in written} == {volume["name"] for volume in POD["volumes"]}


def test_the_job_runs_a_valid_command():
    assert_is_a_fit_that_needs_a_gpu(POD["containers"][0]["args"])


@pytest.mark.skipif(os.name != "posix" or not shutil.which("bash"), reason="needs a POSIX bash")
def test_the_slurm_script_runs_a_valid_command(tmp_path):
    stand_in = tmp_path / "apptainer"
    stand_in.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    stand_in.chmod(0o755)
    environment = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    script = ["bash", ROOT / "docker/slurm.sh"]
    words = subprocess.check_output(script, cwd=tmp_path, env=environment, text=True).splitlines()
    assert words[:2] == ["run", "--nv"]
    assert_is_a_fit_that_needs_a_gpu(words[words.index("gpucat.sif") + 1 :])
