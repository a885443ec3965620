"""Results as Markdown, in the form that the manual uses."""

from math import isnan


def print_table(title, rows):
    """`rows` are dictionaries from a column's heading to the text of its cell."""
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    cells = [[row.get(heading, "") for heading in headings] for row in rows]
    print(f"## {title}\n")
    for line in (headings, ["---"] * len(headings), *cells):
        print("|", " | ".join(str(cell).replace("|", r"\|") for cell in line), "|")
    print(flush=True)


def number(value, form=".3f"):
    """An unknown value is an empty cell."""
    return "" if isnan(value) else format(value, form)


def percent(share):
    return number(share, ".1%")


def coverage_cells(scores):
    return {"50% covers": percent(scores["cover50"]), "95% covers": percent(scores["cover95"])}
