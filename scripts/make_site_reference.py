"""Write docs/site-reference.md and docs/site.schema.json. With --check, only compare."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from sizer import Site, site_schema
from sizer.site.assets import Costs
from sizer.site.values import Range, SeriesFile, SizeRange
from sizer.site.year_tables import YearFile

PAGE = Path(__file__).parents[1] / "docs" / "site-reference.md"
KINDS = {SeriesFile: "series", SizeRange: "size", Range: "ratio", YearFile: "table by year"}
# Their keys are those of a section that has its own table.
REPEATED = (
    "wind_farms",
    "pv_fields",
    "pv_profile",
    "export_tariff_per_mwh",
    "export_price_per_mwh",
    "import_limit_mw",
)
INTRO = """# Site reference

Every key of the site file; [site.md](site.md) explains how they are written. This page is generated
from the schema by `python scripts/make_site_reference.py`.
"""


def parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    if get_origin(annotation) is not Literal:
        for argument in get_args(annotation):
            yield from parts(argument)


def sections(field: FieldInfo) -> list[type[BaseModel]]:
    return [p for p in parts(field.annotation) if isinstance(p, type) and issubclass(p, BaseModel)]


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default
    is_plain = isinstance(value, str | int | float)
    return f"`{str(value).lower() if isinstance(value, bool) else value}`" if is_plain else ""


def meaning(field: FieldInfo) -> str:
    kinds = [f"A {KINDS[section]}." for section in sections(field) if section in KINDS]
    if float in parts(field.annotation) and field.default is not None:
        kinds = [kind.replace("A table", "Also a table") for kind in kinds]
    choices = [v for p in parts(field.annotation) if get_origin(p) is Literal for v in get_args(p)]
    listed = ["One of " + ", ".join(f"`{v}`" for v in choices) + "."] if len(choices) > 1 else []
    return " ".join([" ".join((field.description or "").split()), *kinds, *listed])


def table(title: str, model: type[BaseModel], path: str = "") -> Iterator[str]:
    bases = {Costs: "the [cost keys](#cost-keys)"}
    base = next((b for b in bases if issubclass(model, b) and model is not b), None)
    own = {k: f for k, f in model.model_fields.items() if not base or k not in base.model_fields}
    intro = "" if model is Site else " ".join((model.__doc__ or "").split())
    yield (
        f"\n## {title}\n\n"
        + f"{intro}{f' Also takes {bases[base]}.' if base else ''}\n\n" * bool(intro)
    )
    yield "| Key | Default | Meaning |\n|---|---|---|\n"
    for key, field in own.items():
        yield f"| `{field.alias or key}` | {default(field)} | {meaning(field)} |\n"
    for key, field in own.items():
        for section in sections(field):
            if section not in KINDS and key not in REPEATED:
                inner = f"{path}{key}{'.NAME' * (get_origin(field.annotation) is dict)}"
                yield from table(f"`{inner}`", section, f"{inner}.")


def page() -> str:
    tables = {"Top level": Site, "Cost keys": Costs, "A size": SizeRange, "A series": SeriesFile}
    tables["A table by year, from a file"] = YearFile
    return INTRO + "".join(line for title, model in tables.items() for line in table(title, model))


if __name__ == "__main__":
    schema = json.dumps(site_schema(), indent=1, ensure_ascii=False) + "\n"
    for path, text in ((PAGE, page()), (PAGE.with_name("site.schema.json"), schema)):
        if "--check" not in sys.argv:
            path.write_bytes(text.encode())
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"{path.name} is out of date. Run python scripts/make_site_reference.py.")
