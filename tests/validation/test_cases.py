import pkgutil
from importlib import import_module

import pytest

import scopedyn.validation

MODULES = [
    import_module(f"scopedyn.validation.{m.name}") for m in pkgutil.iter_modules(scopedyn.validation.__path__)
]


@pytest.mark.parametrize("group", [m for m in MODULES if hasattr(m, "checks")], ids=lambda m: m.__name__)
def test_every_published_and_analytic_case_is_met(group):
    checks = list(group.checks())
    assert checks
    assert [check for check in checks if not check.passed] == []
