"""Whether a query names only what a scrape has. promtool checks the rest of it."""

import re

FROM_PROMETHEUS = {"job", "namespace", "instance", "workload"}
_SELECTOR = re.compile(r"\b(up|(?:tickbus|process)_\w+)(?:\{(.*?)\})?")


def unmatched(query, samples):
    """The selectors that match no sample, and the grouping labels that none of the selected ones has."""
    selectors = _SELECTOR.findall(query)
    assert selectors, f"no metric in {query}"
    missing, labels = [], set(FROM_PROMETHEUS)
    for name, matchers in selectors:
        found = [sample.labels for sample in samples if sample.name == name] if name != "up" else [{}]
        for label, text in re.findall(r'(\w+)=~?"(.*?)"', matchers):
            if label not in FROM_PROMETHEUS:
                found = [each for each in found if label in each]
                wanted = set() if text.startswith("$") else set(text.split("|"))
                missing += [f"{name} {label}={value}" for value in wanted - {each[label] for each in found}]
        missing += [] if found else [name]
        labels.update(*found)
    grouped = re.findall(r"\w+", " ".join(re.findall(r"\b(?:by|ignoring) \((.*?)\)", query)))
    return missing + [label for label in grouped if label not in labels]
