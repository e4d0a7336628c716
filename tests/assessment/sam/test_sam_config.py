"""What is read from a model.cfg and from a table of weights, and what is refused."""

import re

import numpy as np
import pytest

import mse
from mse.assessment.sam import setup
from mse.assessment.sam.config_file import config_text
from mse.assessment.sam.settings import SamSettings
from mse.stock.preparation import Preparation

pytestmark = pytest.mark.filterwarnings("error::mse.DataWarning", "ignore:.*by SAM's default rule")

NONE = "-1 " * 8
# The example has ages 1-8, a spring survey of all ages, and an autumn survey of ages 1-4.
Q = f"$keyLogFpar\n{NONE}\n0 1 2 3 4 5 6 6\n"
SD = "$keyVarObs\n0 0 0 0 0 0 0 0\n1 1 1 1 1 1 1 1\n"
SCALED = "$keyScaledYears\n2000\n$keyParScaledYA\n0 0 0 0 0 0 0 0\n"


def model_of(stock, preparation=None, **settings):
    preparation, settings = Preparation(**preparation or {}), SamSettings(**settings)
    data = setup.sam_data(setup.sam_stock(stock, preparation, settings), preparation)
    return setup.sam_model(stock, data, preparation, settings)


@pytest.fixture
def configured(example):
    def configure(text, **preparation):
        stock = example.assign_attrs(sam_config=text, sam_config_source="model.cfg")
        return model_of(stock, preparation).config

    return configure


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("$minAge\n0", "line 1: $minAge is 0, but the data have ages 1 to 8"),
        ("# ages\n$maxAge\n7", "line 2: $maxAge leaves out ages that have catches"),
        ("$fbarRange\n3 9", "line 1: $fbarRange is 3 to 9"),
        (Q, "line 1: $keyLogFpar has 2 rows, and the data need 3"),
        (Q + "7 8 9 9", "line 4: $keyLogFpar has 4 values in this row, and needs 8"),
        (Q + "8 9 10 10 -1 -1 -1 -1", "line 1: $keyLogFpar has keys up to 10, but no 7"),
        (Q + "7 8 9 9 10 -1 -1 -1", "line 4: $keyLogFpar has the key 10 only in column 5 of Autumn survey"),
        (Q + "7 8 9 9.5 -1 -1 -1 -1", "line 4: $keyLogFpar takes whole numbers"),
        (Q + "7 8 9 l0 -1 -1 -1 -1", "line 4: $keyLogFpar holds 'l0'"),
        (SD + "2 2 2 -1 -1 -1 -1 -1", "line 4: $keyVarObs has no key for Autumn survey at age 4"),
        ("$keyVarLogN\n0 2 2 2 2 2 2 2", "line 1: $keyVarLogN has keys up to 2, but no 1"),
        ("$keyVarLogN\n0 1", "line 1: $keyVarLogN has 2 values, and the data need 8"),
        ('$obsCorStruct\n"ID" "ID"', "line 1: $obsCorStruct has 2 values, and the data need 3"),
        ('$obsCorStruct\n"ID" "ID" "AR1"', "line 2: $obsCorStruct holds 'AR1'"),
        ('$obsCorStruct\n"ID" "AR" "ID"', "keyCorObs has no key for Spring survey at age 1"),
        ("$maxAgePlusGroup\n1 0 0", "line 1: $maxAgePlusGroup differs for Spring survey and the catch"),
        ("$maxAgePlusGroup\n1 1 NA", "line 1: $maxAgePlusGroup takes only 0 and 1"),
        ("$keyBiomassTreat\n-1 -1 0", "line 1: $keyBiomassTreat is 0 for Autumn survey, which has ages"),
        ("$noScaledYears\n2\n" + SCALED, "line 1: $noScaledYears is 2"),
        ("$keyXtraSd\n1 2000 1 0\n4 2000 1 0", "line 3: $keyXtraSd needs a fleet from 1 to 3"),
        ("$keyXtraSd\n3 2000 5 0", "line 2: $keyXtraSd names age 5, which Autumn survey does not have"),
        ("$keyXtraSd\n1 2000 1 0\n1 2000 1 1", "line 3: $keyXtraSd gives this observation a second key"),
        ("$corFlag\n1\n$corFlag\n2", "line 3: $corFlag was already given at line 1"),
        ("Min Age\n1", "line 1: 'Min' comes before any $entry"),
        ("$keyVarLogN\n0 1 1 1 1 1 1 1 2", "has 9 columns, and the data need 8. The key 2 is in none"),
        ("$keyVarF\n0\n$corFlag\n3", "line 3: $corFlag asks for correlation form 3"),
        ("$minAge\n5\n$maxAge\n2", "line 3: $maxAge leaves no ages"),
        ("$corFlag\n0_1", "line 2: $corFlag holds '0_1'"),
        ("$ corFlag\n0", "line 1: $ has no name"),
        ("$corFlag\n3", "line 1: $corFlag asks for correlation form 3"),
        ("$stockRecruitmentModelCode\n50", "$stockRecruitmentModelCode asks for recruitment model 50"),
        ("$keyLogFsta\n0 1\n2 3", "line 1: $keyLogFsta asks for several catch fleets"),
        ('$obsLikelihoodFlag\n"LN" "ALN" "LN"', "line 1: $obsLikelihoodFlag asks for logistic-normal"),
        ("$keyVarLogP\n0 1", "line 1: $keyVarLogP asks for larval indices"),
        ("$logNMeanAssumption\n0 1", "line 1: $logNMeanAssumption asks for a bias correction"),
        *(
            (f"$fracMix{part}\n0.1", f"line 1: $fracMix{part} asks for a t distr")
            for part in ("F", "N", "Obs")
        ),
        *(
            (f"${name}\n1", f"line 1: ${name} asks for")
            for name in ("stockWeightModel", "catchWeightModel", "matureModel", "mortalityModel", "initState")
        ),
    ],
)
def test_a_wrong_entry_is_refused_with_its_line(configured, text, message):
    with pytest.raises(mse.InputError, match=re.escape(message)):
        configured(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("$newOption\nInf TRUE", "line 1: $newOption is not an entry that fishery-mse knows"),
        ("$corflag\n0", "Did you mean $corFlag?"),
        ("$noScaledYears\n0\n" + SCALED, "line 1: $noScaledYears is 0, so keyScaledYears"),
        ("$constRecBreaks\n2000", "line 1: $constRecBreaks is not used"),
    ],
)
def test_an_entry_without_effect_is_named(configured, example, text, message):
    with pytest.warns(mse.DataWarning, match=re.escape(message)):
        assert configured(text) == model_of(example).config


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("$noScaledYears\n1\n" + SCALED.replace("2000", "1900"), "$keyScaledYears has no effect in 1900"),
        ("$keyXtraSd\n1 1900 1 0", "$keyXtraSd has no effect in 1900"),
        ("$fixVarToWeight\n1", "$fixVarToWeight is 1, but no observation has a weight"),
        (f"$keyLogFsta\n-1 0 1 2 3 4 5 5\n{NONE}\n{NONE}", "$keyLogFsta gives no F to age 1"),
    ],
)
def test_an_entry_that_misses_the_data_is_named(configured, text, message):
    with pytest.warns(mse.DataWarning, match=re.escape(message)):
        configured(text)


@pytest.mark.parametrize("flag", [0, 1])
def test_older_versions_of_sam_give_one_plus_group_flag(configured, flag):
    fleets = configured(f"$maxAgePlusGroup\n# 1 yes, or 0 no\n {flag} \n").fleets
    assert [fleet.plus_group for fleet in fleets] == [flag, flag, 0]


def test_the_setting_of_the_plus_group_comes_before_the_configuration(configured):
    assert configured("$maxAgePlusGroup\n0", plus_group="dynamic").fleets[0].plus_group
    fleets = configured("$maxAgePlusGroup\n1 1 1", plus_group="none").fleets
    assert [fleet.plus_group for fleet in fleets] == [False, False, True]


def test_a_shared_key_may_stand_outside_a_fleets_ages(configured, example):
    assert configured(SD + "2 2 2 2 2 2 2 2") == model_of(example).config


def test_keys_are_numbered_again_when_a_survey_is_left_out(configured):
    text = Q + "7 8 9 9 -1 -1 -1 -1\n$keyXtraSd\n2 2000 1 0\n3 2001 1 1"
    config = configured(text, use_fleets=["Autumn survey"])
    assert config.fleets[1].catchability[:4] == (0, 1, 2, 2)
    assert config.extra_sd == ((2, 2001, 1, 0),)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_is_read(example, tmp_path, encoding):
    (file := tmp_path / "model.cfg").write_bytes("$corFlag\r\n\t1\r\n".encode(encoding))
    assert model_of(example, config=str(file)).config.f_correlation == 1


@pytest.fixture
def weighted(example, tmp_path):
    def weights(rows):
        (file := tmp_path / "weights.csv").write_text(f"fleet,year,age,weight\n{rows}\n")
        return model_of(example, weights=str(file)).weights[..., 0]

    return weights


def test_a_weight_names_its_fleet_or_gives_its_number(weighted):
    weights = weighted("catch,1996,1,2\n2,1997,8,3\nautumn SURVEY,1998,4,4\n1,1999,1,")
    assert np.argwhere(np.isfinite(weights)).tolist() == [[0, 0, 0], [1, 1, 7], [2, 2, 3]]
    assert weights[np.isfinite(weights)].tolist() == [2, 3, 4]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("4,2000,1,2", "line 2: there is no fleet '4'"),
        ("1,2000,1,0", "line 2: the weight is 0"),
        ("1,2000,,2", "line 2: the weight has no age"),
        ("1,2000.5,1,2", "line 2: the year is 2000.5"),
        ("1,,1,2", "line 2: the weight has no year"),
        ("1,2000,1,2\ncatch,2000,1,3", "line 3: this observation has a weight already"),
    ],
)
def test_a_wrong_weight_is_refused_with_its_line(weighted, rows, message):
    with pytest.raises(mse.InputError, match=message):
        weighted(rows)


def test_weights_of_no_observation_are_counted(weighted):
    with pytest.warns(mse.DataWarning, match="2 weights are of no modelled observation"):
        weighted("3,2000,5,2\n1,1900,1,2")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fixed": {"logSdLogM": 1.0}}, "no parameter 'logSdLogM'. Did you mean 'logSdLogN'"),
        ({"fixed": {"logSdLogN": [1.0]}}, "logSdLogN has 2 values"),
        ({"bounds": {"logSdLogN": [1.0, 0.0]}}, "does not rise"),
    ],
)
def test_wrong_limits_are_refused(example, settings, message):
    with pytest.raises(mse.InputError, match=message):
        model_of(example, **settings)


def test_saved_limits_are_never_given_to_other_parameters(example):
    saved = example.assign_attrs(sam_fixed='{"logFpar_0": -7}')
    with pytest.raises(mse.InputError, match="names logFpar_0, and with other surveys"):
        model_of(saved, {"use_fleets": ["Autumn survey"]})
    with pytest.warns(mse.DataWarning, match="belongs to the saved configuration"):
        assert np.isnan(model_of(saved, config="default").limits).all()


def test_words_beside_an_entrys_name_are_not_its_values(configured):
    plain = configured('$obsCorStruct\n"ID" "ID" "US"\n$corFlag\n1')
    for remark in (' | Possible values are: "ID" "AR" "US"', "|see the manual", ": by fleet"):
        assert configured(f'$obsCorStruct{remark}\n"ID" "ID" "US"\n$corFlag 1') == plain
    with pytest.warns(mse.DataWarning, match=r"line 1: \$corFlag has '0' on the line of its name"):
        assert configured("$corFlag 0\n1").f_correlation == 1


@pytest.mark.parametrize(
    "text",
    [
        "$keyVarObs\n" + "0 " * 9 + "\n" + "1 " * 9 + "\n2 2 2 2 -1 -1 -1 -1 -1",
        "$keyCorObs\n" + ("NA " * 8 + "\n") * 3,
        "$keyVarLogN\n0" + " 1" * 9,
        Q + "7 8 9 9 -1 -1 -1 -1\n$obsCorStruct\nID ID ID AR",
    ],
)
def test_surplus_columns_are_left_out_as_in_sam(configured, example, text):
    with pytest.warns(mse.DataWarning, match="only the first|The last are not used"):
        assert configured(text) == model_of(example).config


def test_a_plus_group_without_values_is_named(configured):
    with pytest.warns(mse.DataWarning, match="makes age 4 of Autumn survey a plus group"):
        configured(Q + "7 8 9 9 9 -1 -1 -1\n$maxAgePlusGroup\n1 1 1")


def by_name(model):
    return {f.name: (f, np.nansum(w)) for f, w in zip(model.config.fleets, model.weights, strict=True)}


def test_keys_weights_and_fixed_parameters_follow_their_surveys(tmp_path):
    stock = mse.read_stock("bundled:sam-stock").assign_attrs(
        sam_weights="year,fleet,age,weight\n2010,2,2,4\n", sam_fixed='{"logFpar_0": -7}'
    )
    usual, backwards = model_of(stock), stock["fleet"].values[::-1].tolist()
    chosen = model_of(stock, {"use_fleets": backwards})
    (file := tmp_path / "model.cfg").write_text(config_text(chosen.config))
    with pytest.warns(mse.DataWarning, match="catch, Autumn survey, Spring survey, as its comment says"):
        saved = model_of(stock, config=str(file), fixed={"logFpar_0": -7})
    with pytest.warns(mse.DataWarning, match="rows and numbers stay with the surveys as they were read"):
        moved = model_of(stock.sel(fleet=backwards))
    for model in (chosen, moved, saved):
        assert by_name(model) == by_name(usual)
        np.testing.assert_array_equal(model.limits, usual.limits)


def test_a_survey_may_have_the_name_of_the_catch_or_of_a_number(example, tmp_path):
    (file := tmp_path / "weights.csv").write_text("fleet,year,age,weight\ncatch,2000,1,2\n2,2000,1,3\n")
    stock = example.assign_coords(fleet=["Catch", "Other"])
    model = model_of(stock, weights=str(file))
    for found in (model, model_of(stock.assign_attrs(setup.saved_setup(model)))):
        assert np.nansum(found.weights, axis=(1, 2, 3)).tolist() == [2, 3, 0]
    stock = example.assign_coords(fleet=["1", "2"])
    with pytest.warns(mse.DataWarning, match="the fleet 2 is read as the survey of that name"):
        assert np.nansum(model_of(stock, weights=str(file)).weights, axis=(1, 2, 3)).tolist() == [2, 0, 3]
    from_r = stock.assign_attrs(sam_weights="year,fleet,age,weight\n2000,1,1,2\n")
    assert np.nansum(model_of(from_r).weights, axis=(1, 2, 3)).tolist() == [2, 0, 0]


def test_a_survey_may_see_an_age_that_has_no_catches(example):
    later = {name: example[name].where(example["age"] > 1) for name in ("catch_numbers", "catch_weight")}
    config = model_of(example.assign(later)).config
    assert (config.ages[0], config.f_states[:2]) == (1, (-1, 0))


def test_mean_f_ages_by_sams_rule_are_named_as_a_guess(configured):
    with pytest.warns(mse.DataWarning, match="mean F is over ages .* by SAM's default rule"):
        configured(SD + "2 2 2 2 -1 -1 -1 -1")
