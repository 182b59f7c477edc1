"""Changing keys in a site file's text."""

import difflib
import re

import numpy as np
import pytest
import yaml

import sizer
from sites import ROOT

TEMPLATES = sorted(ROOT.glob("model/sizer/api/demo/*.yaml"))
AWKWARD = """\
# top
name: "a # b"   # not in the name
note: |
  two # lines
  of text
empty:
grid: {export_mw: 5,   # agreed
  import_mw: 1e1}      # hoped for
rows:
  - {price: 1}  # first
  # between
  - price: 2    # second
    days: weekdays
deep:
    # inside
    inner:
        x: [1, 2]  # pair

# last
end: ~"""
VALUES = (
    None,
    7,
    1e-7,
    "NO",
    "1e6",
    "a: b # c\n'",
    "",
    True,
    {},
    {"max": 3},
    {"a": {"b": [1]}},
    [{"price": 3}],
)


def edit(tmp_path, text, changes):
    (path := tmp_path / "site.yaml").write_bytes(text.encode())
    keys = sizer.edit_site(path, changes)
    return path.read_bytes().decode(), keys


def paths_in(node, path=()):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    yield from [(*path, "new"), (*path, "new", "inner")] * isinstance(node, dict)
    for key in keys:
        yield (*path, key)
        yield from paths_in(node[key], (*path, key))


def comments(text):
    """What PyYAML's scanner skips."""
    kept = list(text)
    for token in yaml.scan(text):
        kept[token.start_mark.index : token.end_mark.index] = "\n" * (
            token.end_mark.index - token.start_mark.index
        )
    return sorted(line.rpartition("#")[2] for line in re.findall("#.*", "".join(kept)))


@pytest.mark.parametrize("seed", range(len(TEMPLATES) + 5))
def test_any_run_of_edits_gives_those_keys_and_keeps_every_comment(tmp_path, seed):
    first = text = TEMPLATES[seed].read_text() if seed < len(TEMPLATES) else AWKWARD
    random, (_, wanted) = np.random.default_rng(seed), edit(tmp_path, text, {})
    for _ in range(25):
        paths = list(paths_in(wanted))
        path, value = paths[random.integers(len(paths))], VALUES[random.integers(len(VALUES))]
        if value is None and "new" in path:
            continue
        node = wanted
        for key in path[:-1]:
            if key == "new" and not isinstance(node.get(key), dict):
                node[key] = {}
            node = node[key]
        if value is None:
            del node[path[-1]]
        else:
            node[path[-1]] = yaml.safe_load(yaml.safe_dump(value))
        text, keys = edit(tmp_path, text, {path: value})

        assert keys == wanted
        assert comments(text) == comments(first)


def test_one_edit_changes_one_line(tmp_path):
    before = TEMPLATES[0].with_stem("hybrid").read_text().replace("\n", "\r\n")
    changes = {"grid.import_mw": 0, "battery.soc.max": 0.95, "markets.reserves.fcr_n.trend.8": 0.5}
    after, _ = edit(tmp_path, before, changes | {"finance.salvage": True})
    lines = difflib.ndiff(before.split("\r\n"), after.split("\r\n"))

    assert [line[2:] for line in lines if line[0] == "+"] == [
        "  import_mw: 0                  # 0 would let the battery charge on site only",
        "  soc: {min: 0.1, max: 0.95}",
        "      trend: {1: 1, 8: 0.5}      # falls to 60 % by year 8, then stays",
        "  salvage: true",
    ]


def test_rows_move_with_their_comments_and_a_removed_line_explains_its_own(tmp_path):
    text = "rows:  # table\n  - {a: 1}  # one\n  # next\n  - a: 2\nb: 1  # bee\nc: 2\n"
    after, _ = edit(tmp_path, text, {"rows": [{"a": 2}, {"a": 3}, {"a": 1}], "b": None})

    assert after == (
        "rows:  # table\n  # next\n  - a: 2\n  - {a: 3}\n"
        "  - {a: 1}  # one\n# was b: 1  # bee\nc: 2\n"
    )


def test_anchors_never_change_a_second_key(tmp_path):
    text = "a: &both {x: 1}\nb: *both\nc:\n  <<: *both\n"
    _, keys = edit(tmp_path, text, {"b.x": 2, "c.x": 3})

    assert keys == {"a": {"x": 1}, "b": {"x": 2}, "c": {"x": 3}}
    with pytest.raises(sizer.InputError, match=r"a\.x: cannot be changed by itself"):
        edit(tmp_path, text, {"b.y": 1, "a.x": 2})
    assert (tmp_path / "site.yaml").read_text() == text


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        ("a: [", {"a": 1}, "not valid YAML"),
        ("- 1", {"a": 1}, "holds no site"),
        ("a: 1", {"a..b": 1}, "empty part"),
        ("a: 1", {"a": object()}, "plain data"),
    ],
)
def test_what_cannot_be_edited_is_refused(tmp_path, text, changes, message):
    with pytest.raises(sizer.InputError, match=message):
        edit(tmp_path, text, changes)
    assert (tmp_path / "site.yaml").read_text() == text
