"""Cases of a test that must also run where there is no pytest."""

from itertools import product


def cases(**values):
    """The test is run for every combination of these arguments."""

    def mark(test):
        test.cases = values
        return test

    return mark


def cases_of(test):
    values = getattr(test, "cases", {})
    return [dict(zip(values, each, strict=True)) for each in product(*values.values())]
