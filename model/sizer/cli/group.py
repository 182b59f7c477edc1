"""The `sizer` command itself, and the options that its commands share."""

from pathlib import Path

import click

PATH = click.Path(path_type=Path, readable=False)
with_set = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Replace a dotted key of the site with a YAML value. Repeatable.",
)
with_quiet = click.option("-q", "--quiet", is_flag=True, help="Show no progress.")
with_json = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON document and nothing else."
)
with_gap = click.option(
    "--gap",
    type=float,
    help="Stop when proved this near the optimum.  [default: 0.0002 to 0.0019, by size]",
)
with_time_limit = click.option(
    "--time-limit", "time_limit_s", type=float, help="Give up after this many seconds."
)


class _Commands(click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return super().get_command(ctx, "optimise" if cmd_name == "optimize" else cmd_name)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="sizer")
def cli() -> None:
    """Size wind, PV, inverter and battery behind a limited grid connection."""
