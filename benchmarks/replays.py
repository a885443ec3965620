"""The main tables of docs/accuracy.md, from the real `ingest` and `backtest` commands.

Without REPLAY, it runs every replay of the data folder.
"""

import time
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

from backtesting import backtest, ingest_replay
from data_folder import data_parser, read_replay, read_replays, refuse
from markdown_tables import coverage_cells, number, percent, print_table
from measuring import say
from score import NOWCAST, add_reference_option, choose_reference, leaderboard, query

from epiforecast.forecast import MODELS
from epiforecast.forecast.scoring import score_alerts

NOT_TEAMS = ("hub-", "auto-ets", "random-walk")  # prefixes of the peers' names
FAST_GROWTH = 1.3  # last week's total over the total of the week before
FEWEST_CASES = 20  # in the week before


def both_scores(scores):
    return f"{number(scores['log_wis'])}, {number(scores['wis'])}{share_note(scores)}"


def share_note(scores):
    """Empty if the model made every forecast that the reference made."""
    share = min(scores["share"], 0.99)
    return "" if scores["share"] == 1 else f" (on {share:.0%} of the forecasts)"


def ensemble_row(board, reference):
    scores = board.loc["ensemble"]
    teams = board[~board.index.isin([*MODELS, reference]) & ~board.index.str.startswith(NOT_TEAMS)]
    teams = teams[teams["share"] > 0]
    best = dict.fromkeys(teams[score].idxmin() for score in ("log_wis", "wis") if len(teams))
    return {
        "Log WIS": f"**{number(scores['log_wis'])}**",
        "WIS": f"**{number(scores['wis'])}**{share_note(scores)}",
        **coverage_cells(scores),
        "Log WIS, weeks 1 to 4": ", ".join(number(one, ".2f") for one in scores["log_wis_by_week"]),
        "Best team": "; ".join(f"{team}: {both_scores(teams.loc[team])}" for team in best),
    }


def nowcast_row(board, reference):
    scores = board.loc[NOWCAST]
    return {
        "Reference": reference,
        "WIS": f"**{number(scores['wis'])}**{share_note(scores)}",
        **coverage_cells(scores),
        "The reference's 95% covers": percent(board.loc[reference, "cover95"]),
    }


def total_rows(database, target):
    """From epiforecast's own scores, as ratios to its baseline. One location has no Total."""
    means = query(
        database,
        """SELECT model, avg(log_wis) AS log_wis, avg(wis) AS wis, avg(coverage_50) AS cover50,
            avg(coverage_95) AS cover95
        FROM scores WHERE location = 'Total' AND target = 'weekly ' || ? GROUP BY model""",
        target,
    ).set_index("model")
    if means.empty:
        return []
    ratios = means.loc["ensemble"] / means.loc["baseline"]
    cells = {"Log WIS": number(ratios["log_wis"]), "WIS": number(ratios["wis"])}
    return [cells | coverage_cells(means.loc["ensemble"])]


def fast_growth_rows(database):
    """Growth is measured in the weeks before each forecast, never in the forecast weeks."""
    weeks = query(
        database,
        """WITH weeks AS (
            SELECT location, date + (6 - dayofweek(date))::INTEGER AS saturday, sum(cases) AS total
            FROM cases GROUP BY ALL
        )
        SELECT horizon, count(*) AS forecasts, avg(coverage_50) AS cover50,
            avg(coverage_95) AS cover95, avg(bias) AS bias
        FROM scores
        JOIN weeks AS last ON last.location = scores.location
            AND last.saturday = target_date - 7 * horizon::INTEGER
        JOIN weeks AS before ON before.location = scores.location
            AND before.saturday = last.saturday - 7
        WHERE model = 'ensemble' AND target = 'weekly cases' AND observed > 0
            AND before.total >= ? AND last.total >= ? * before.total
        GROUP BY horizon ORDER BY horizon""",
        FEWEST_CASES,
        FAST_GROWTH,
    )
    return [
        {
            "Week": week["horizon"],
            "Forecasts": week["forecasts"],
            **coverage_cells(week),
            "Bias": number(week["bias"], "+.2f"),
        }
        for week in weeks.to_dict("records")
    ]


def daily_rows(database):
    """Only days with a report count. A day that a source always skips would always be covered."""
    return query(
        database,
        """WITH days AS (
            SELECT any_value(cases) AS reported, list(value ORDER BY quantile) AS q
            FROM backtest_forecasts AS made
            JOIN cases ON cases.location = made.location AND date = target_date
            WHERE target = 'daily cases' AND cases > 0
            GROUP BY forecast_date, made.location, target_date
        )
        SELECT avg((reported BETWEEN q[7] AND q[17])::INTEGER) AS cover50,
            avg((reported BETWEEN q[2] AND q[22])::INTEGER) AS cover95
        FROM days HAVING count(*) > 0""",
    ).to_dict("records")


def alert_rows(database):
    rows = query(
        database, "FROM alert_outcomes WHERE location <> 'Total' AND target = 'weekly cases'"
    )
    if rows.empty:
        return []
    metrics = score_alerts(rows["probability"], rows["raised"], rows["surged"])
    alerts = metrics["alerts"]
    return [
        {
            "Surges caught": int(alerts["true positives"]),
            "False alarms": int(alerts["false positives"]),
            "Missed": int(alerts["false negatives"]),
            "Correctly no alert": int(alerts["true negatives"]),
            **classification_cells(alerts),
            "Base rate's log loss": number(metrics["base rate"]["log loss"]),
        }
    ]


def classification_cells(metrics):
    headings = {"precision": "Precision", "recall": "Recall", "log loss": "Log loss"}
    names = ("precision", "recall", "F1", "ROC AUC", "log loss")
    return {headings.get(name, name): number(metrics[name]) for name in names}


def tables_of(replay, database, reference):
    """One replay's rows of each table, by the table's title."""
    board = leaderboard(replay, database, reference)
    if replay.is_nowcast:
        return {"Nowcasts": [nowcast_row(board, reference)]}
    tables = {
        "The ensemble": [ensemble_row(board, reference)],
        "Every model": [{f"`{model}`": both_scores(board.loc[model]) for model in MODELS[:-1]}],
        "Total": total_rows(database, replay.target),
    }
    if replay.target == "cases" and (days := daily_rows(database)):
        tables |= {
            "While cases grow fast": fast_growth_rows(database),
            "Daily intervals": [coverage_cells(row) for row in days],
            "Surge alerts": alert_rows(database),
        }
    return tables


def parse_options(arguments):
    parser = data_parser(__doc__, replays=True, dates=True)
    parser.add_argument(
        "--also-alone",
        action="append",
        default=[],
        metavar="REPLAY",
        help="also run this replay without its side signals (can be repeated)",
    )
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="keep the forecasts in this new folder"
    )
    add_reference_option(parser)
    return parser.parse_args(arguments)


def main(arguments=None):
    options = parse_options(arguments)
    runs = [(one, False) for one in read_replays(options.replays, options.data, options.dates)]
    runs += [(read_replay(name, options.data, options.dates), True) for name in options.also_alone]
    runs.sort(key=lambda run: run[0].name)
    references = [choose_reference(replay, options.reference) for replay, _ in runs]
    if options.keep and options.keep.exists():
        # A backtest skips the dates that a folder already holds, even if older code made them.
        refuse(f"{options.keep} exists. Give --keep a new folder.")
    tables = defaultdict(list)
    with TemporaryDirectory() as scratch:
        for count, ((replay, alone), reference) in enumerate(zip(runs, references, strict=True), 1):
            label, start = replay.name + " alone" * alone, time.perf_counter()
            directory = Path(options.keep or scratch, f"{count}-{label.replace(' ', '-')}")
            say(f"{label} (replay {count} of {len(runs)}): loading the data")
            ingest_replay(replay, directory, with_side_signals=not alone)
            database = backtest(label, directory, replay.dates)
            seconds = time.perf_counter() - start
            say(f"{label}: {len(replay.dates)} dates took {seconds:.0f} s; reference: {reference}")
            for title, rows in tables_of(replay, database, reference).items():
                tables[title] += [{"Replay": label} | row for row in rows]
    for title, rows in tables.items():
        if rows:
            print_table(title, rows)


if __name__ == "__main__":
    main()
