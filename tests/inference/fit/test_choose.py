import pytest

from jaxprot_inference._fit.choose import least_needed


@pytest.mark.parametrize(
    ("variation", "swing", "n_dishes", "dropped"),
    [
        (0.0, 1.0, 1, "speed_swing"),
        (0.0, 5.0, 1, "speed_variation"),
        (0.0, 5.0, 4, "speed_swing"),
        (11.0, 13.0, 4, "speed_variation"),
        (13.0, 13.0, 1, None),
    ],
)
def test_the_simpler_look_alike_stays_unless_the_other_earns_its_parameters(
    variation, swing, n_dishes, dropped
):
    assert least_needed({"speed_variation": variation, "speed_swing": swing}, n_dishes) == dropped
