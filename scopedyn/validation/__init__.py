"""Published and analytic cases, which `scopedyn validate` and the tests both run."""
