"""Against a plain model: the editions in force, applied in order to a dictionary."""

import tempfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from epiforecast.store import decisions
from epiforecast.store.add_editions import Origin, Policy, add_editions
from epiforecast.store.database import open_store
from epiforecast.store.staging import Delivery
from tests.store.test_observations import day, table

counts = st.lists(st.sampled_from([1, 2, 900, None]), min_size=6, max_size=6)
files = st.tuples(st.integers(0, 2), counts, counts, st.integers(6, 9), st.booleans())
choices = st.tuples(st.integers(1, 4), st.sampled_from(["in force", "retracted"]))


@settings(max_examples=25)
@given(st.lists(files, min_size=2, max_size=4), st.lists(choices, min_size=1, max_size=4))
def test_any_loads_and_decisions_leave_what_the_editions_in_force_say(files, choices):
    with tempfile.TemporaryDirectory() as folder, open_store(Path(folder), create=True) as store:
        contents = {}
        for start, a, b, as_of, strict in files:
            rows = table(A=[None] * start + [1, *a[start + 1 :]], B=[None] * start + b[start:])
            loaded = add_editions(store, Delivery(rows), Origin(""), day(as_of), Policy(strict))
            contents[loaded.edition_id] = {(p, d.date()): n for p, d, n in rows.to_numpy()}
        for number, status in choices:
            if number in contents:
                decisions.decide(store, decisions.read_edition(store, number), status)
            expected = {}
            for edition, whole, first in store.db.sql(
                """SELECT edition_id, whole, first_date FROM stored.loads
                WHERE status = 'in force' ORDER BY as_of, edition_id"""
            ).fetchall():
                kept = {key: n for key, n in expected.items() if not whole or key[1] < first}
                expected = kept | contents[edition]
            shown = store.db.sql("SELECT location, date, cases FROM cases").fetchall()
            assert {(place, date): n for place, date, n in shown} == expected
