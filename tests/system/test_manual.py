"""The manual's links lead somewhere, and each of its configuration examples passes --check."""
import re

import pytest
import yaml

from lab import ROOT, manual, program, write_config

# What an example that shows only some sections leaves out.
REST = manual.fenced("docs/configuration.md", "yaml")[0]
EXAMPLES = [pytest.param(block, id=f"{page.name}-{number}") for page in manual.PAGES
            for number, block in enumerate(manual.fenced(page, "ya?ml"), 1)]


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text())


def links(page):
    return re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))


def anchors(page):
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
            for heading in re.findall(r"(?m)^#+ (.*)", prose(page))}


def leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    assert [link for link in links(page)
            if "://" not in link and not leads_somewhere(page, link)] == []


def test_the_readme_lists_every_page():
    listed = {ROOT / link.partition("#")[0] for link in links(ROOT / "README.md")}
    assert set(manual.PAGES) - listed == {ROOT / "README.md"}


def completed(example, folder):
    """The example over REST, with a file of the test's own for each secret that it names."""
    def with_secrets(value):
        if not isinstance(value, dict):
            return value
        return {key: str(secret) if key.endswith("_file") else with_secrets(inner)
                for key, inner in value.items()}

    secret = folder / "secret"
    secret.write_text("0123456789abcdef" * 2)
    secret.chmod(0o600)
    config, rest = yaml.load(example, yaml.BaseLoader), yaml.load(REST, yaml.BaseLoader)
    config["gateway"] = rest["gateway"] | config.get("gateway", {})
    return with_secrets(rest | config)


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_passes_the_check(lab, example):
    path = write_config(completed(example, lab.folder), lab.folder / "example.yaml")
    lab.host.run(program("gsgw"), "--check", "--config", path)
