import json
import re

import yaml
from prometheus_client.samples import Sample

from tests.deploy.chart import ALERTS, alert_rules, dashboard_queries
from tests.deploy.promql import unmatched
from tests.deploy.tools import ROOT, output

RULES = alert_rules(yaml.safe_load(ALERTS.read_text()))
# All as text: promtool's 0x40 is forty-one zeros, not a hexadecimal number.
CASES = yaml.load((ROOT / "tests/deploy/alert_cases.yaml").read_text(), yaml.BaseLoader)


def case(alert, series, expected):
    """One test in promtool's format."""
    inputs = []
    for selector, values in series.items():
        name, _, given = selector.removesuffix("}").partition("{")
        labels = {"job": "tickbus", "instance": "a", **dict(re.findall(r'(\w+)="(.*?)"', given))}
        pairs = ",".join(f'{label}="{value}"' for label, value in labels.items())
        inputs.append({"series": f"{name}{{{pairs}}}", "values": values})
    check = {"eval_time": "30m", "alertname": alert, "exp_alerts": expected}
    return {"interval": "1m", "input_series": inputs, "alert_rule_test": [check]}


def run_cases(promtool, folder, rules, cases):
    (folder / "rules.yaml").write_text(yaml.safe_dump(rules))
    (folder / "cases.yaml").write_text(json.dumps({"rule_files": ["rules.yaml"], "tests": cases}))
    assert "SUCCESS" in output(promtool, "test", "rules", folder / "cases.yaml")


def test_each_alert_fires_on_its_fault_and_not_on_a_near_miss(promtool, tmp_path):
    assert list(CASES) == list(RULES)
    cases = []
    for alert, given in CASES.items():
        labels = {"job": "tickbus", **RULES[alert]["labels"], **given.get("labels", {})}
        expected = {"exp_labels": labels, "exp_annotations": {"summary": given["says"]}}
        cases += [case(alert, given["fires"], [expected]), case(alert, given["quiet"], [])]
    run_cases(promtool, tmp_path, yaml.safe_load(ALERTS.read_text()), cases)


def test_the_charts_rules_watch_its_own_release_and_miss_no_workload(helm, promtool, tmp_path):
    options = {"enabled": True, "disabled": ["TickbusHalted"], "runbookUrl": "https://example.com/runbook"}
    release = helm.render({"prometheusRule": options, "venues": {"qb": {"replicas": 0}}}, release="prod")
    rules = release.all("PrometheusRule")["prod-tickbus"]["spec"]
    assert set(RULES) - set(alert_rules(rules)) == {"TickbusHalted"}
    for rule in alert_rules(rules).values():
        assert rule["expr"].count("{") == rule["expr"].count('{job="prod-tickbus",namespace="markets"')

    absent = "prod-tickbus-executor-main"
    running = set(release.workloads) - {absent, "prod-tickbus-worker-qb-0"}
    series = {
        f'process_start_time_seconds{{job="prod-tickbus",namespace="markets",workload="{name}"}}': "1x40"
        for name in running
    }
    labels = {"job": "prod-tickbus", "namespace": "markets", "workload": absent, "severity": "critical"}
    annotations = {
        "summary": f"No process of {absent} is reporting.",
        "runbook_url": "https://example.com/runbook#tickbusmissing",
    }
    expected = {"exp_labels": labels, "exp_annotations": annotations}
    run_cases(promtool, tmp_path, rules, [case("TickbusMissing", series, [expected])])


def test_each_alert_has_a_runbook_entry_and_a_row_with_its_severity():
    assert re.findall(r"^### (\w+)$", (ROOT / "docs/runbook.md").read_text(), re.M) == list(RULES)
    rows = re.findall(r"^\| \[(Tickbus\w+)\]\S+ \| (\w+) \|", (ROOT / "docs/monitoring.md").read_text(), re.M)
    assert dict(rows) == {alert: rule["labels"]["severity"] for alert, rule in RULES.items()}


def test_the_dashboards_queries_are_valid_promql(promtool, tmp_path):
    queries = [re.sub(r"\[\$__\w+\]", "[5m]", query) for query in dashboard_queries()]
    rules = [{"record": f"query{index}", "expr": query} for index, query in enumerate(queries)]
    (tmp_path / "rules.yaml").write_text(json.dumps({"groups": [{"name": "dashboard", "rules": rules}]}))
    assert f"{len(queries)} rules found" in output(promtool, "check", "rules", tmp_path / "rules.yaml")


def test_a_query_for_what_is_not_served_is_noticed():
    served = [Sample("tickbus_streams", {"venue": "ix", "state": "down"}, 0)]
    assert not unmatched('sum by (venue) (tickbus_streams{job="x",venue=~"$venue",state="down"})', served)
    assert unmatched("tickbus_stream", served) == ["tickbus_stream"]
    assert unmatched('tickbus_streams{state=~"down|dead"}', served) == ["tickbus_streams state=dead"]
    assert unmatched('tickbus_streams{account=~"$account"}', served) == ["tickbus_streams"]
    assert unmatched("sum by (symbol) (tickbus_streams)", served) == ["symbol"]
