"""A program written against any release keeps working."""

import json
from pathlib import Path

import pytest

from tests.interface import listing

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
BY_PLACE = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text())


def breaks(old, new):
    """The ways in which a call that bound to the old parameters fails, or means something else."""
    places = [[name for name, p in each.items() if p[0] in BY_PLACE] for each in (old, new)]
    if places[1][: len(places[0])] != places[0]:
        yield f"takes {places[1]} by position"
    takes_any = any(p[0] == "VAR_KEYWORD" for p in new.values())
    for name, (kind, *default) in old.items():
        if name not in new or kind == "VAR_KEYWORD":
            if not takes_any:
                yield f"lacks {name}"
        elif new[name][0] == "POSITIONAL_ONLY" != kind or default not in ([], new[name][1:]):
            yield f"has changed {name}"
    for name, (kind, *default) in new.items():
        if name not in old and not default and not kind.startswith("VAR"):
            yield f"needs {name}"


def test_every_name_exists_and_every_call_binds(release):
    now = listing.names()
    assert not release["names"].keys() - now.keys()
    called = {name: old for name, old in release["names"].items() if old is not None}
    assert not [f"{name} {how}" for name, old in called.items() for how in breaks(old, now[name])]


def test_every_flag_exists_with_its_choices(release):
    now = listing.flags()
    assert not release["flags"].keys() - now.keys()
    assert not [k for k, old in release["flags"].items() if now[k] and set(old) - set(now[k])]


@pytest.mark.parametrize(
    "new",
    [
        lambda values, *, distribution="gev": None,
        lambda values, *, law="gpd": None,
        lambda *, values, law="gev": None,
        lambda values, size, *, law="gev": None,
    ],
)
def test_a_break_is_seen(new):
    old = listing._parameters(lambda values, *, law="gev": None)
    assert not list(breaks(old, old))
    assert list(breaks(old, listing._parameters(new)))
