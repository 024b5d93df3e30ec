"""The part counts of bench/compare, at a small size. No figure here depends on time."""
import json
import shutil

import pytest

from lab import BUILD, ROOT

PAGE = ROOT / "docs/performance.md"
HEADING = "## Instructions of each stage"
MAIN_STAGES = ["Ethernet and IP", "CRC32c", "SCTP", "Decoding M3UA, SCCP and BSSAP+",
               "Screening, routing and rewriting", "Subscriber table", "Procedures and pools"]


def compare(lab, *flags, check=True):
    return lab.host.run(ROOT / "bench/compare", "--quick", "--build", BUILD, "--subscribers", 5000,
                        *flags, check=check, seconds=600)


def other_sections(page):
    return [section for section in page.read_text().split("\n\n## ")
            if not f"## {section}".startswith(HEADING)]


def test_counts_repeat_add_up_and_replace_their_section_of_the_page(lab, tmp_path):
    """The other build is the same code, but names no source file, and so fits no stage."""
    lab.host.run("objcopy", "--strip-debug", BUILD / "gsgw-feed", tmp_path / "gsgw-feed")
    page = shutil.copy(PAGE, tmp_path / "page.md")
    shown = compare(lab, "--only", "counts", "--against", tmp_path, "--update", page, "--json")
    counts = json.loads(shown.stdout)["counts"]
    ours, theirs = counts["per_message"], counts["against"]["per_message"]
    whole = ours["In all"]["instructions"]

    assert 50_000 <= counts["messages"] == counts["against"]["messages"] < 52_000
    assert counts["over_against"]["instructions"] == pytest.approx(1, abs=1e-3)
    assert ours["In all"] == pytest.approx(theirs["In all"], rel=0.1)
    for side in ours, theirs:
        for name, total in side["In all"].items():
            staged = sum(row[name] for stage, row in side.items() if stage != "In all")
            assert staged == pytest.approx(total, rel=1e-9) and total > 0
    assert [stage for stage in MAIN_STAGES if ours[stage]["instructions"] < 10] == []
    assert ours["Anything else"]["instructions"] < 0.02 * whole
    assert theirs["Anything else"]["instructions"] > 0.9 * whole

    assert page.read_text().count(HEADING) == 1 and "with 5,000" in page.read_text()
    assert f"| In all | {whole:,.1f} |" in page.read_text()
    assert other_sections(page) == other_sections(PAGE)


@pytest.mark.parametrize("flags, words", [
    (["--only", "counts", "--against", "no-such-commit"], "'no-such-commit' is neither a folder"),
    (["--only", "tcp", "--against", "HEAD"], "add --only counts"),
    (["--only", "counts", "--update", ROOT / "LICENSE"], "is not a page that --markdown wrote"),
    (["--only", "tcp", "--update", PAGE], "would leave the table of ratios behind"),
], ids=["commit", "part", "page", "ratio"])
def test_a_wrong_flag_is_refused_before_anything_runs(lab, flags, words):
    refused = compare(lab, *flags, check=False)
    assert refused.returncode == 1 and words in refused.stderr and not refused.stdout
