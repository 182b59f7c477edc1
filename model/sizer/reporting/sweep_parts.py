"""A sweep: maps of the NPV, tornadoes, and its table."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np
import xarray as xr

from sizer.reporting import plots as f
from sizer.reporting.parts import (
    Chart,
    Part,
    Table,
    Text,
    amount,
    listed,
    money,
    percent,
    stored,
    whole_plant,
)
from sizer.reporting.proof_text import sweep_proof_sentences
from sizer.site.sizes import SIZES, total_label

_MOST_CHARTS, _MOST_ROWS, _MOST_LABELLED = 8, 200, 150


def sweep_parts(data: xr.Dataset) -> Iterator[Part]:
    """The last two numeric dimensions make a map; the others get a chart per value."""
    summary = stored(data, "summary")
    currency, dims = summary["currency"], list(summary["dimensions"])
    solved = [row for row in summary["table"] if not row["error"]]
    if solved:
        best, worst = (pick(solved, key=lambda row: row["npv"]) for pick in (max, min))
        place_of_best = [str(best[d]) if d == "change" else f"{d} {best[d]}" for d in dims]
        built = {size: best[size] for size in summary.get("sizes", SIZES)}
        yield Text(
            f"Over {len(solved)} points the NPV runs from {money(worst['npv'], currency)} to "
            f"{money(best['npv'], currency)}. It is highest for "
            f"{listed(place_of_best)}, with {whole_plant(data, built)}.",
            is_lead=True,
        )
        numeric = [dim for dim in dims if data[dim].dtype.kind in "if"]
        plotted = ["change"] if "change" in dims else numeric[-2:] or dims[-1:]
        draw = _tornado if "change" in dims else _map if len(plotted) == 2 else _curve
        others = [dim for dim in dims if dim not in plotted]
        for labels in islice(product(*(data[dim].values for dim in others)), _MOST_CHARTS):
            place = dict(zip(others, labels, strict=True))
            where = ", ".join(f"{dim} {value}" for dim, value in place.items())
            yield draw(data.sel(place), f": {where}" * bool(where), currency)
    sizes = [size for size in summary.get("sizes", SIZES) if any(row[size] for row in solved)]
    rows = [
        [
            *(str(row[d]) for d in dims),
            "failed" if row["error"] else money(row["npv"]),
            percent(row["irr"]),
            *(amount(row[s]) for s in sizes),
        ]
        for row in summary["table"][:_MOST_ROWS]
    ]
    headings = [*dims, f"NPV, {currency}", "IRR", *(", ".join(total_label(size)) for size in sizes)]
    notes = ["sweep.csv has the rest."] if len(summary["table"]) > _MOST_ROWS else []
    notes += sweep_proof_sentences(summary)
    yield Table("The points", headings, rows, len(dims), " ".join(notes))


def _map(data: xr.Dataset, where: str, currency: str) -> Chart:
    rows, columns = map(str, data.npv.dims)
    npv = data.npv.sortby([rows, columns])
    x, y = ([f"{value:g}" for value in npv[dim].values] for dim in (columns, rows))
    trace = f.heatmap(
        x, y, npv, currency, ("#dd7b66", "#f7f9fb", "#5fb58f"), zmid=0, xgap=1, ygap=1
    )
    if npv.size <= _MOST_LABELLED:
        texts = [[money(v) if np.isfinite(v) else "" for v in row] for row in npv.values]
        trace |= {
            "text": texts,
            "texttemplate": "%{text}",
            "showscale": False,
            "textfont": {"color": f.INK},
        }
    axes = (f.axis(dim, type="category", showgrid=False) for dim in (columns, rows))
    return Chart(
        f"NPV map{where}",
        f"In {currency}. Green pays, and red loses.",
        f.figure([trace], next(axes), next(axes)),
    )


def _curve(data: xr.Dataset, where: str, currency: str) -> Chart:
    dim = str(data.npv.dims[0])
    if data[dim].dtype.kind in "if":
        npv = data.npv.sortby(dim)
        figure = f.figure(
            [f.line("NPV", npv[dim], npv, mode="lines+markers")], f.axis(dim), f.axis(currency)
        )
    else:
        names = f.axis(type="category", autorange="reversed", showgrid=False)
        trace = f.bars("NPV", data.npv, data[dim].values, orientation="h")
        figure = f.figure(
            [trace], f.axis(currency, showgrid=True), names, 90 + 30 * data.sizes[dim]
        )
    return Chart(f"NPV by {dim}{where}", "", figure)


def _tornado(data: xr.Dataset, where: str, currency: str) -> Chart:
    moves, keys = (data.npv - data.npv[0]).to_numpy()[1:], data.changed_key.values[1:]
    values = np.array([str(text).partition("=")[2] for text in data.change.values[1:]])
    known = np.isfinite(moves)
    moves, keys, values = moves[known], keys[known], values[known]
    order = sorted(set(keys), key=lambda key: np.ptp(np.append(moves[keys == key], 0)))
    # The longest bar of a key goes first, so that shorter ones lie on top of it.
    first = np.argsort(-np.abs(moves))
    colours = [f.GREEN if move > 0 else f.RED for move in moves[first]]
    texts = [f.label(value[:16]) for value in values[first]]
    trace = f.bars("", moves[first], keys[first], colours, orientation="h", text=texts)
    names = f.axis(
        type="category", categoryorder="array", categoryarray=[*map(f.label, order)], showgrid=False
    )
    base = money(float(data.npv[0]), currency) if np.isfinite(data.npv[0]) else "none"
    return Chart(
        f"One key at a time{where}",
        f"The move of the NPV from its base of {base}. Each bar shows the key's value.",
        f.figure(
            [trace], f.axis(currency, showgrid=True), names, 90 + 38 * len(order), barmode="overlay"
        ),
    )
