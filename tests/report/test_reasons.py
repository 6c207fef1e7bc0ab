from support import sheet_text


def test_a_reason_for_one_bound_is_not_given_for_both():
    # The multiplier 2RAN/(A + N^2)^2 is positive for any N > 0, but exceeds 1 at the middle equilibrium.
    text = sheet_text("N(t+1) = R N^2/(A + N^2)")
    assert "λ > -1 holds since N* > 0" in text
    assert "λ < 1 since N* > 0" not in text
