import pickle
import warnings

import pytest

import mse
from mse import findings
from mse.findings import COLLAPSE, FILLED_IN, NOT_READ, collected, give


def test_a_finding_reaches_the_user_as_a_warning_with_its_kind_and_level():
    with pytest.warns(mse.DataWarning, match="^m.csv: M is 0.2.$") as caught:
        FILLED_IN.at("m.csv").warn("M is 0.2.")
    for warning in (caught[0].message, pickle.loads(pickle.dumps(caught[0].message))):
        assert (warning.kind, warning.level, warning.args) == ("filled-in", "warning", ("m.csv: M is 0.2.",))


def test_a_warning_of_a_users_own_has_a_level():
    assert mse.DataWarning("mine").level == "warning"


def test_each_is_collected_once_and_given_by_level_while_other_warnings_pass():
    with warnings.catch_warnings(record=True, action="always") as caught:
        with collected() as found:
            for kind in (NOT_READ, FILLED_IN, NOT_READ, COLLAPSE):
                kind.warn("text")
            warnings.warn("overflow", RuntimeWarning, stacklevel=1)
        assert [one.category for one in caught] == [RuntimeWarning]
        give(found)
    assert [one.message.level for one in caught[1:]] == ["serious", "warning", "note"]


def test_findings_that_the_user_filters_out_are_still_collected():
    with warnings.catch_warnings(action="ignore"), collected() as found:
        NOT_READ.warn("text")
    assert found == [NOT_READ.of("text")]


def test_an_error_does_not_lose_the_findings_before_it():
    with pytest.warns(mse.DataWarning, match="the cause"), pytest.raises(mse.InputError), collected():
        FILLED_IN.warn("the cause")
        raise mse.InputError("the effect")


def test_findings_are_stored_by_level_and_those_of_earlier_releases_are_warnings():
    stored = findings.as_attributes([NOT_READ.at("a.csv").of("x"), COLLAPSE.of("y")])
    assert findings.from_attributes(stored) == [COLLAPSE.of("y"), NOT_READ.of("a.csv: x")]
    del stored["findings"]
    assert [(one.level, one.text) for one in findings.from_attributes(stored)] == [
        ("warning", "y"),
        ("warning", "a.csv: x"),
    ]
