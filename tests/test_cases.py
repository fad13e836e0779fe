"""Every example and reference case meets the `# expect NAME VALUE TOLERANCE` lines at its top."""
import re

import pytest
from conftest import ROOT

CASES = sorted([*ROOT.glob("tests/cases/*/*.yaml"), *ROOT.glob("examples/*.yaml")])


@pytest.mark.parametrize("case", CASES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_case(ritz, case):
    text = case.read_text()
    targets = re.findall(r"^# expect (\S+) (\S+) (\S+)", text, re.MULTILINE)
    assert targets
    result = ritz(case, ranks=2)
    for name, value, tolerance in targets:
        assert result[name] == pytest.approx(float(value), abs=float(tolerance), rel=0), name
