from dpseg.phrases import counted, first_of, rounded


def test_a_count_agrees_with_its_noun():
    assert [counted(n, "class") for n in (0, 1, 2)] == ["0 classes", "1 class", "2 classes"]
    assert counted(1200, "object") == "1,200 objects"


def test_a_long_list_is_cut_short():
    assert first_of(list("abc")) == "a, b, c"
    assert first_of(list("abcde")) == "a, b, c and 2 more"


def test_three_figures_have_no_exponent():
    assert [rounded(value) for value in (12345678, 0.012345, 7)] == ["12,300,000", "0.0123", "7"]
