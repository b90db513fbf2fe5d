"""The build runs its steps once each, keeps a log, resumes, and excludes a second installer."""

import os
import platform
import shutil
import sys
import threading
from dataclasses import replace

import pytest

from modelgen.errors import ModelgenError
from modelgen.install import INSTRUCTIONS_URL, recipe, system
from modelgen.install.build import Build, cache_directory
from modelgen.install.recipe import Step


def shell(title, script, **environment):
    return Step(title, [["sh", "-c", script]], environment)


def run(build, steps):
    with build.locked() as lock:
        build.run_steps(steps, lock)


def test_a_failed_build_resumes_at_the_step_that_failed(tmp_path):
    build = Build(tmp_path)
    steps = [
        shell("First", "echo first >> order"),
        shell("Second", "echo second >> order; echo no compiler >&2; test -e mended"),
        shell("Third", "echo third >> order"),
    ]
    with pytest.raises(ModelgenError, match=r"(?s)Second failed.*build\.log.*\n  no compiler"):
        run(build, steps)
    (tmp_path / "mended").touch()
    run(build, steps)
    assert (tmp_path / "order").read_text().split() == ["first", "second", "second", "third"]
    assert build.log.read_text().splitlines().count("no compiler") == 2


@pytest.mark.parametrize("failing", ["First", "Second"])
def test_steps_run_alongside_and_one_that_fails_does_not_lose_the_other(tmp_path, failing):
    def meeting(title, other):
        wait = f"for i in $(seq 500); do test -e {other} && break; sleep 0.01; done"
        verdict = f"test -e {other} && test {title} != {failing} -o -e mended"
        return shell(title, f"echo >> {title}; {wait}; echo from {title}; {verdict}")

    second = replace(meeting("Second", "First"), alongside=True)
    steps = [meeting("First", "Second"), second, shell("Third", "echo >> Third")]
    with pytest.raises(ModelgenError, match=rf"(?s){failing} failed.*\n  from {failing}\nMend"):
        run(Build(tmp_path), steps)
    assert not (tmp_path / "Third").exists()
    (tmp_path / "mended").touch()
    run(Build(tmp_path), steps)
    runs = {step.title: len((tmp_path / step.title).read_text()) for step in steps}
    assert runs == {"First": 1, "Second": 1, "Third": 1} | {failing: 2}


def test_a_build_is_finished_only_after_its_last_step_and_while_it_exists(tmp_path):
    build = Build(tmp_path)
    steps = [shell(step.title, "true") for step in recipe.build_steps(build.venv)]
    run(build, steps[:-1])
    assert not build.is_finished()
    run(build, steps)
    assert build.is_finished()
    shutil.rmtree(build.venv)
    assert not build.is_finished()


def test_a_second_installer_waits_and_repeats_nothing(tmp_path):
    steps = [shell("Only", "echo ran >> order")]
    second = threading.Thread(target=run, args=(Build(tmp_path), steps))
    with Build(tmp_path).locked() as lock:
        second.start()
        second.join(0.2)
        assert not (tmp_path / "order").exists()
        Build(tmp_path).run_steps(steps, lock)
    second.join()
    assert (tmp_path / "order").read_text() == "ran\n"


def test_steps_do_not_see_another_petsc(tmp_path, monkeypatch):
    monkeypatch.setenv("PETSC_ARCH", "foreign")
    run(Build(tmp_path), [shell("Show", 'echo "$PETSC_ARCH:$CC" > seen', CC="mpicc")])
    assert (tmp_path / "seen").read_text() == ":mpicc\n"


def test_other_versions_get_another_build(monkeypatch):
    name = recipe.build_name()
    monkeypatch.setitem(recipe.VERSIONS["tools"], "cython", "0.1")
    assert recipe.build_name() != name


def test_the_cache_follows_the_environment(tmp_path, monkeypatch):
    monkeypatch.delenv("MODELGEN_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_directory() == tmp_path / "modelgen"
    monkeypatch.setenv("MODELGEN_CACHE_DIR", str(tmp_path / "chosen"))
    assert cache_directory() == tmp_path / "chosen"


def test_another_system_is_pointed_to_firedrakes_instructions(tmp_path, monkeypatch):
    release = {"ID": "fedora", "PRETTY_NAME": "Fedora 41"}
    monkeypatch.setattr(platform, "freedesktop_os_release", lambda: release)
    with pytest.raises(ModelgenError, match=f"Fedora 41.*{INSTRUCTIONS_URL}"):
        Build(tmp_path / "build").complete()
    assert not (tmp_path / "build").exists()


def test_a_derivative_of_ubuntu_is_accepted_but_not_a_path_with_a_space(tmp_path, monkeypatch):
    release = {"ID": "linuxmint", "ID_LIKE": "ubuntu"}
    monkeypatch.setattr(platform, "freedesktop_os_release", lambda: release)
    with pytest.raises(ModelgenError, match="Set MODELGEN_CACHE_DIR"):
        Build(tmp_path / "my cache").complete()


@pytest.fixture
def add_program(tmp_path, monkeypatch):
    """Empty PATH, and return a function that puts a shell script on it."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def add(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return add


def test_a_half_installed_package_counts_as_missing(add_program):
    add_program("dpkg-query", "echo cmake installed; echo gfortran unpacked; exit 1")
    assert system.missing_packages(["cmake", "gfortran", "patchelf"]) == ["gfortran", "patchelf"]


def test_system_packages_need_root_or_sudo(add_program, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    assert "sudo" not in system.package_step(["gfortran"]).commands[-1]
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    with pytest.raises(ModelgenError, match="apt-get install gfortran"):
        system.package_step(["gfortran"])
    add_program("sudo", "exit 0")
    assert {command[0] for command in system.package_step(["gfortran"]).commands} == {"sudo"}


def test_pip_may_choose_no_version(tmp_path):
    commands = [command for step in recipe.build_steps(tmp_path) for command in step.commands]
    assert commands[0][:3] == [sys.executable, "-m", "venv"]
    for command in commands[1:]:
        assert "--no-deps" in command
        assert "==" in command[-1]
