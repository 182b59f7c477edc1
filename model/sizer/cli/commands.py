"""The commands on sites and data. Each is a thin call of a public function."""

import threading
import time
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import sizer
from sizer.api import sites
from sizer.cli.group import PATH, cli, with_gap, with_json, with_quiet, with_set, with_time_limit
from sizer.cli.printing import note, progress_bar, report
from sizer.cli.series_options import (
    KEYS,
    as_options,
    remedies_as_options,
    series_keys,
    with_series_options,
)
from sizer.files import require_writable_folder, stdout_silenced


@cli.command()
@click.argument("folder", type=PATH, default=".")
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="[default: any free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def serve(folder: Path, port: int, no_browser: bool) -> None:
    """Open a page for the sites in a folder: drop in data, edit, run and compare."""
    with suppress(KeyboardInterrupt), sizer.serve(folder, port) as address:
        click.echo(address)
        note(f"Serving {folder.resolve()} to this machine alone. Ctrl-C stops it.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        while True:
            time.sleep(1)


@cli.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option(
    "--template",
    type=click.Choice(sites.TEMPLATES),
    default="hybrid",
    show_default=True,
    help="The kind of site.",
)
def init(folder: Path, template: str) -> None:
    """Write a commented demo site with synthetic data."""
    path = sizer.init_site(folder, template)
    click.echo(f"Wrote {path} and its synthetic data. Next: sizer optimise {path}")


@cli.command()
@click.argument("site", type=PATH)
@with_set
@with_json
def check(site: Path, overrides: tuple[str, ...], as_json: bool) -> None:
    """Validate a site and its series, and say what was understood."""
    report(sizer.check_site(site, overrides), as_json, "site_tables.show_check")


@cli.command("build-network")
@click.argument("site", type=PATH)
@click.option("-o", "--output", type=PATH, help="File to write.  [default: networks/<name>.nc]")
@with_set
@with_json
def build_network(
    site: Path, output: Path | None, overrides: tuple[str, ...], as_json: bool
) -> None:
    """Write a self-contained PyPSA network."""
    loaded = sizer.load_site(site, overrides)
    path = output or sites.network_path(loaded)
    network = sizer.build_network(loaded, path)
    built = {"name": loaded.name, "network": str(path), "snapshots": len(network.snapshots)}
    report(built, as_json, "site_tables.show_network")


@cli.command()
@click.argument("source", metavar="[NETWORK or SITE]", type=PATH, required=False)
@click.option("-o", "--output", type=PATH, help="Folder to write.  [default: results/<name>]")
@with_set
@click.option(
    "--solver",
    default="auto",
    show_default=True,
    help="For the sizing problem: auto (PIQP, then HiGHS), piqp, highs, or any that linopy has.",
)
@with_gap
@with_time_limit
@click.option(
    "--stop-after",
    "stop_after_s",
    type=float,
    help="After this many seconds, finish with the best design so far, marked as such.",
)
@click.option(
    "--max-iterations",
    type=int,
    default=sites.DEFAULT_MAX_ITERATIONS,
    show_default=True,
    help="Most rounds of the search on each end-of-life plan.",
)
@click.option(
    "--quick", is_flag=True, help="A first look: sizes estimated on representative periods."
)
@with_quiet
@with_json
def optimise(
    source: Path | None, output: Path | None, quiet: bool, as_json: bool, **options: Any
) -> None:
    """Size and dispatch the plant (also spelt optimize).

    With no argument, the newest network in networks/ is taken.
    """
    if source is None:
        source = sites.newest_network()
        note(f"Using the newest network, {source}")
    require_writable_folder(output or sites.RESULTS_FOLDER)
    with stdout_silenced(), progress_bar() as progress:
        result = sizer.optimise(source, progress=None if quiet else progress, **options)
    folder = output or sites.results_path(result.summary["name"])
    result.write(folder)
    report(result.summary, as_json, "result_tables.show_result")
    note(f"Wrote {folder}/report.html, summary.json, results.nc and network.nc from {source}")


@cli.command("report")
@click.argument("sources", metavar="RESULTS...", type=PATH, nargs=-1, required=True)
@click.option(
    "-o", "--output", type=PATH, help="File to write.  [default: report.html beside them]"
)
@click.option("--xlsx", is_flag=True, help="Also write the ledger and schedule as a workbook.")
@click.option("--year", default=1, show_default=True, help="The year whose operation is shown.")
@with_json
def write_report(as_json: bool, **options: Any) -> None:
    """Write one HTML file on the results and studies in some folders, side by side."""
    path = sizer.report(**options)
    workbook = str(path.with_suffix(".xlsx")) if options["xlsx"] else None
    report({"report": str(path), "xlsx": workbook}, as_json, "result_tables.show_report")


@cli.command()
def schema() -> None:
    """Print the site file's JSON Schema, for editors."""
    report(sizer.site_schema(), True, "")


@cli.command()
@click.argument("files", metavar="FILE", nargs=-1, required=True)
@click.option("--column", help="Heading of the values.")
@click.option("--unit", help="Unit of the values, such as EUR/kWh.")
@with_series_options
@click.option("--set", "keys", multiple=True, metavar="KEY=VALUE", help="Any key of a series.")
@with_json
def inspect(files: tuple[str, ...], keys: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Show how a data file is read, and the lines that read it so in a site file."""
    from sizer.site.load import parse_overrides

    given = series_keys(options) | options | dict(parse_overrides(keys))
    with remedies_as_options():
        found = sizer.inspect_file(list(files), **given)
    found["warnings"] = list(map(as_options, found["warnings"]))
    report(found, as_json, "data_tables.show_inspect")


@cli.command()
@click.argument("service", type=click.Choice(["pvgis", "open-meteo", "energy-charts", "entsoe"]))
@click.option("--year", type=int, help="Calendar year; pvgis gives a typical year without it.")
@click.option("--last-year", type=int, help="Fetch every year up to this one.")
@click.option("--latitude", type=float, help="For weather.")
@click.option("--longitude", type=float, help="For weather.")
@click.option("--zone", help="Bidding zone, for prices: SE3, DE-LU, ...")
@click.option("-o", "--output", type=PATH, help="File to write.")
@click.option("--refresh", is_flag=True, help="Ask again, even if the answer is in the cache.")
@click.option(
    "--timeout", "timeout_s", default=120.0, show_default=True, help="Seconds per attempt."
)
@click.option("--url", help="Another address of the service.")
@with_json
def fetch(as_json: bool, **options: Any) -> None:
    """Download weather or day-ahead prices.

    ENTSO-E needs your token in the environment variable ENTSOE_API_TOKEN.
    """
    report({"file": str(sizer.fetch(**options))}, as_json, "data_tables.show_fetch")


@cli.command()
@click.argument("file", type=PATH)
@click.option("--column", help="Heading of the state of charge, as fractions.")
@click.option(
    "--model",
    default="naumann",
    show_default=True,
    help="none, linear, large_lfp, large_nmc, naumann, xu, stroe, wang or warranty.",
)
@click.option(
    "--temperature",
    default="25",
    show_default=True,
    help="Cell temperature in °C, or the heading of a column that holds it.",
)
@click.option("--years", type=int, default=1, show_default=True, help="Repeat for this long.")
@click.option(
    "--end-of-life",
    "end_of_life_soh",
    type=float,
    default=0.8,
    show_default=True,
    help="State of health at the end of life.",
)
@click.option(
    "--set",
    "parameters",
    multiple=True,
    metavar="KEY=VALUE",
    help="A constant of the model, fade_per_year (linear) or table (warranty). Repeatable.",
)
@with_series_options
@with_json
def age(temperature: str, parameters: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Fade and life of a state-of-charge series."""
    from sizer.site.load import parse_overrides

    try:
        options["temperature"] = float(temperature)
    except ValueError:
        options["temperature"] = temperature
    constants, given = dict(parse_overrides(parameters)), series_keys(options)
    given |= {key: constants.pop(key) for key in KEYS if key in constants}
    with remedies_as_options():
        found = sizer.age(parameters=constants, **options, **given)
    found["warnings"] = list(map(as_options, found["warnings"]))
    report(found, as_json, "data_tables.show_age")
