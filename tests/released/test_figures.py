import json
from pathlib import Path

import pytest

from tests.released.calls_1_0 import numbers, results

RELEASED = json.loads(Path(__file__).with_name("figures_1_0.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return results(
        tmp_path_factory.mktemp("calls"), "gaps = false\n", 'scope_pulse = "ideal"\ndigitiser = "paper"\n'
    )


@pytest.mark.parametrize("name", RELEASED)
def test_the_earlier_keys_give_the_first_releases_figures(found, name):
    own = dict(numbers(found[name].to_dict()))
    for path, value in RELEASED[name].items():
        # A percentage may be the small difference of two metrics, and then shows their rounding.
        assert own[path] == pytest.approx(value, rel=1e-9, abs=1e-9 * ("percent" in path)), path
