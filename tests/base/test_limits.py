import dataclasses
import re
from pathlib import Path

import pytest

from fermidyn.base.errors import InputError, LimitError
from fermidyn.base.limits import Limits, check_limit, limits


def test_a_refusal_names_the_limit_and_how_to_raise_it(monkeypatch):
    monkeypatch.setattr(limits, "kets", 1500)
    check_limit("kets", 1500, "at the limit")
    with pytest.raises(LimitError) as caught:
        check_limit("kets", 1501, "there are 1,501 kets", "Take fewer.")
    assert str(caught.value) == (
        "there are 1,501 kets; the limit is 1,500.\n"
        "Take fewer. To raise the limit, set fermidyn.limits.kets or pass --limit kets=N."
    )


def test_a_misspelled_limit_is_not_set_in_silence():
    with pytest.raises(InputError, match="Did you mean kets"):
        limits.ket = 5


@pytest.mark.parametrize("value", [0, -1, 2.5, "7", None, True, float("inf")])
def test_a_limit_is_a_positive_whole_number(value):
    with pytest.raises(InputError, match="positive whole number"):
        Limits().kets = value


def test_a_whole_number_may_be_written_as_a_float():
    own = Limits()
    own.operations = 1e12
    assert repr(own.operations) == "1000000000000"


def test_the_manual_lists_every_limit_with_its_value():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    listed = {
        name: int(value.replace(",", "")) for name, value in re.findall(r"^\| `(\w+)` \| ([\d,]+) \|", page, re.M)
    }
    assert listed == dataclasses.asdict(Limits())
