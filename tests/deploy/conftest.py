import pytest

from tests.deploy import tools
from tests.deploy.chart import Helm
from tests.deploy.vhost import Vhost


@pytest.fixture(scope="session")
def helm():
    with tools.needing("install Helm and put it on PATH"):
        return Helm(tools.helm())


@pytest.fixture(scope="session")
def promtool():
    with tools.needing("install Prometheus and put its promtool on PATH"):
        return tools.promtool()


@pytest.fixture(scope="module")
def vhost(_session_node, tmp_path_factory):
    """On the private node, which an earlier test may have left stopped."""
    if not _session_node.running:
        _session_node.start()
    return Vhost(_session_node, tmp_path_factory.mktemp("vhost"))
