"""The whole daily run on generated data for 320 and 3,200 locations. Takes several minutes."""

from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import generated_cases, megabytes, timed_command

DAYS = 1100


def measure(locations):
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        generated_cases(locations, DAYS).to_csv(folder / "cases.csv", index=False)
        seconds, peak = timed_command("run", folder / "cases.csv", "--no-prefect", "--dir", folder)
        return (
            seconds,
            peak,
            megabytes(folder / "epiforecast.duckdb"),
            megabytes(folder / "report.html"),
        )


def main():
    measure(3)  # Compiles the kernels, if they are not cached.
    results = {locations: measure(locations) for locations in (320, 3200)}
    print("| Locations | Whole run | Peak memory | Database | Report |\n|---|---|---|---|---|")
    for locations, (seconds, peak, database, report) in results.items():
        sizes = f"{peak:,.0f} MB | {database:.0f} MB | {report:.1f} MB"
        print(f"| {locations:,} | {seconds:.0f} s | {sizes} |")
    ratio = results[3200][0] / results[320][0]
    print(f"\nTen times the locations take {ratio:.1f} times as long.")


if __name__ == "__main__":
    main()
