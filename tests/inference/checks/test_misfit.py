from jaxprot_inference._checks.misfit import Misfit, in_doubt


def test_a_poor_held_out_score_casts_doubt_on_a_passed_test():
    passed = Misfit(0.3, [], 1.0, False)
    assert not in_doubt(passed, {"filopodia": {"all": 1.5}})
    assert not in_doubt(passed, None)
    assert in_doubt(passed, {"filopodia": {"all": 6.0}})


def test_a_borderline_test_is_doubted_on_less():
    def doubted(p_value, rms, score):
        scores = score and {"filopodia": {"all": score}}
        return in_doubt(Misfit(p_value, [], rms, False), scores)

    assert doubted(0.02, 6.0, 1.5)
    assert doubted(0.02, 6.0, None)
    assert doubted(0.02, 1.3, 3.0)
    assert not doubted(0.02, 1.3, 1.5)
    assert not doubted(0.3, 1.3, 3.0)
