"""What a user is told of a name that we do not know."""

import pytest

import kernels
from kernels.errors import unknown

MANY = [f"column_{letter * 3}" for letter in "abcdefghijklmnopqrst"]


def test_a_misspelt_input_gets_the_nearest_few_and_not_every_input():
    with pytest.raises(kernels.InputError) as refused:
        kernels.evaluate("sst", rho_vv=0.01)
    offered = {word.strip("'?.,") for word in str(refused.value).split()} & kernels.INPUTS.keys()
    assert "Did you mean 'rho_v'?" in str(refused.value)
    assert offered - {"a"} == {"rho_v", "rho_c", "rho_h"}


def test_a_short_list_is_given_whole():
    error = unknown("split", "Serie", ["random", "series", "none"])
    expected = "Unknown split 'Serie'. Did you mean 'series'? Valid: random, series, none."
    assert str(error) == expected


def test_a_name_like_none_of_many_gets_the_first_few_or_where_to_see_them():
    assert str(unknown("column", "7", MANY)).endswith("column_kkk, column_lll and 8 more.")
    assert str(unknown("column", "7", MANY, "See row 1.")) == "Unknown column '7'. See row 1."
