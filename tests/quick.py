"""Chooses the tests of `make quick`. A new test or test file needs no entry here."""

from collections import Counter
from pathlib import PurePosixPath

from hypothesis import is_hypothesis_test

# Tests that start the command in a new process, or read the real data, are left out. So are
# Hypothesis tests, which run many examples each.
SLOW_FIXTURES = {"command", "shared"}
# In these folders and files many tests are slow. Only this many test functions of each file run,
# from the top of the file, and only the first case of each. A file's entry overrides its folder's.
FIRST_TESTS = {
    "tests/cli": 6,
    "tests/cli/test_tutorial.py": 0,
    "tests/cli/test_windows.py": 0,
    "tests/flows": 0,
    "tests/flows/test_refusals.py": 2,
    "tests/forecast": 8,
    "tests/models": 8,
    "tests/pipeline": 1,
    "tests/pipeline/test_faults.py": 0,
    "tests/pipeline/test_targets.py": 0,
    "tests/report": 4,
    "tests/report/test_browser.py": 0,
    "tests/store/test_upgrade.py": 0,
    "tests/test_benchmarks.py": 5,
    "tests/test_compiling.py": 0,
}


def choose(items):
    """The items of a quick run, in their order."""
    chosen, functions, counts = [], set(), Counter()
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames) or is_hypothesis_test(item.obj):
            continue
        function = item.nodeid.partition("[")[0]
        file = PurePosixPath(function.partition("::")[0])
        limits = (FIRST_TESTS.get(str(path)) for path in (file, *file.parents))
        limit = next((one for one in limits if one is not None), None)
        if limit is None or (function not in functions and counts[file] < limit):
            chosen.append(item)
            functions.add(function)
            counts[file] += 1
    return chosen
