"""The Dockerfile, as far as it can be checked without building it."""

import re
from pathlib import Path

from tests.deploy import tools
from tests.deploy.tools import ROOT

DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_hadolint_finds_nothing():
    with tools.needing("install hadolint and put it on PATH"):
        hadolint = tools.hadolint()
    assert tools.output(hadolint, "Dockerfile", cwd=ROOT) == ""


def test_the_build_context_holds_what_is_copied_and_no_more():
    copied = {
        path for line in re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.M) for path in line.split()
    }
    ignored = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in ignored
    assert {line[1:] for line in ignored if line.startswith("!")} == copied
    assert all(Path(ROOT, path).exists() for path in copied)


def test_the_chart_runs_as_the_images_user_and_probes_its_port(helm):
    release = helm.render()
    for name in release.workloads:
        pod = release.pod(name)["spec"]
        assert "\nUSER {runAsUser}:{runAsGroup}\n".format(**pod["securityContext"]) in DOCKERFILE
        assert f"\nEXPOSE {pod['containers'][0]['ports'][0]['containerPort']}\n" in DOCKERFILE
