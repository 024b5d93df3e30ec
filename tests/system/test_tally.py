"""tests/run's count: nothing but a reported pass may count as one."""
import json

import pytest

import tally


@pytest.mark.parametrize("output, result, cases", [
    ("1..2\nok 1 - a\nok 2 - b\n", "OK", [True, True]),
    ("1..2\nok 1 - a\nnot ok 2 - b\n", "FAIL", [True, False]),
    ("1..3\nok 1 - a\n", "ERROR", [True, False, False]),
    ("1..1\nok 1 - a\n", "ERROR", [True, False]),
    ("1..1\nok 1 # SKIP a\n", "SKIP", [False]),
    ("", "OK", [False]),
], ids=["passes", "fails", "crashes", "leaks", "skips", "says nothing"])
def test_a_unit_test_program_that(tmp_path, output, result, cases):
    report = tmp_path / "testlog.json"
    report.write_text(json.dumps({"stdout": output, "result": result}) + "\n")
    assert list(tally.cmocka_cases(report)) == cases


def test_a_system_test_that_fails_errs_or_skips(tmp_path):
    report = tmp_path / "report.xml"
    cases = (f"<testcase><{tag}/></testcase>"
             for tag in ("system-out", "failure", "error", "skipped"))
    report.write_text(f"<testsuite>{''.join(cases)}</testsuite>")
    assert list(tally.pytest_cases(report)) == [True, False, False, False]
