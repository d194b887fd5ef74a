import json
from pathlib import Path

import pytest

from tests.released.interface import interface

# A fixed amount of 10 made the price depend on the unit of money.
CORRECTED = {"parameter reduced-form default_price": "None"}


@pytest.mark.parametrize("release", sorted(Path(__file__).parent.glob("*.json")), ids=lambda path: path.stem)
def test_names_and_defaults_of_a_release_still_hold(release):
    promised, today = json.loads(release.read_text()) | CORRECTED, interface()
    assert {name: today.get(name) for name in promised} == promised
