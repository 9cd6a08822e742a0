"""compose.yaml, as far as it can be checked without Docker."""

import json
from urllib.parse import urlsplit

import jsonschema
import pytest
import yaml

from tests.deploy import tools
from tests.deploy.command_line import parse
from tests.deploy.tools import ROOT
from tests.deploy.vhost import KEYS
from tickbus.settings import load
from tickbus.venues.registry import configure

COMPOSE = yaml.safe_load((ROOT / "compose.yaml").read_text())
SERVICES = COMPOSE["services"]
OURS = {name: service for name, service in SERVICES.items() if "build" in service and name != "simulator"}


def mounts(service):
    return {target: source for source, target, *_ in (each.split(":") for each in service.get("volumes", []))}


def test_it_fits_the_compose_specification():
    with tools.needing("install check-jsonschema from requirements/deploy-tools.txt"):
        schema = tools.compose_schema()
    jsonschema.validate(COMPOSE, json.loads(schema.read_text()))


def test_all_that_it_mounts_exists_and_no_port_leaves_the_machine():
    for service in SERVICES.values():
        for source in mounts(service).values():
            assert source in COMPOSE["volumes"] or (ROOT / source).is_file()
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))


@pytest.mark.parametrize("name", OURS)
def test_a_service_has_valid_settings_that_lead_to_the_simulator(name, monkeypatch):
    service, simulator = OURS[name], parse(SERVICES["simulator"]["command"])
    ports = {venue: simulator["port"] + index for index, venue in enumerate(simulator["venues"])}
    for variable, value in service["environment"].items():
        monkeypatch.setenv(variable, value)
    given = parse(service["command"])
    settings = load(ROOT / mounts(service)[str(given["config"])])

    assert urlsplit(settings.bus.nodes()[0]).hostname in service["depends_on"]
    assert f":{settings.monitor.listen.rpartition(':')[2]}/readyz" in service["healthcheck"]["test"][-1]
    if "venue" in given:
        table = settings.venue(given["venue"])
        venue, port = configure(given["venue"], table), ports[given["venue"]]
        assert (table.ws_url, *venue.rest_urls) == (f"ws://simulator:{port}", f"http://simulator:{port}")
        assert set(table.symbols) <= set(simulator["symbols"].split(","))
    if "account" in given:
        account = settings.account(given["account"])
        assert account.rest_urls == [f"http://simulator:{ports['qb']}"]
        assert {key: getattr(account, key).get_secret_value() for key in KEYS} == KEYS
    if name != "consolidator":
        assert {"venue", "account"} & given.keys()
        assert mounts(service)[str(settings.state_dir)] == name


def test_prometheus_scrapes_every_service_with_a_valid_config(promtool, tmp_path):
    for target, source in mounts(SERVICES["prometheus"]).items():
        (tmp_path / target.rpartition("/")[2]).write_text((ROOT / source).read_text())
    assert "rules found" in tools.output(promtool, "check", "config", tmp_path / "prometheus.yml")
    [job] = yaml.safe_load((tmp_path / "prometheus.yml").read_text())["scrape_configs"]
    assert job["static_configs"] == [{"targets": [f"{name}:9464" for name in OURS]}]
