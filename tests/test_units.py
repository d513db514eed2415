import pytest

from bnlevee.units import OtherQuantityError, conversion


@pytest.mark.parametrize(
    ("stated", "needed", "factor"),
    [
        ("mm", "m", 1e-3),
        ("µm", "m", 1e-6),
        ("Miles", "m", 1609.344),
        ("ft", "m", 0.3048),
        ("cm+NAP", "m", 0.01),
        ("m t.o.v. NAP", "m", 1),
        ("m/dag", "m/s", 1 / 86400),
        ("m per day", "m/s", 1 / 86400),
        ("l/s/m", "m2/s", 1e-3),
        ("kN/m³", "kN/m3", 1),
        ("pcf", "kN/m3", 0.157087),
        ("%", "-", 0.01),
        ("ft, NAVD88", "m", 0.3048),
        ("US survey feet", "m", 0.3048),
        ("cm-mv", "m", 0.01),
        ("cm u. GOK", "m", 0.01),
        ("% per year", "1/year", 0.01),
        ("per eeuw", "1/year", 0.01),
        ("lb/ft3", "kN/m3", 0.157087),
        ("tsf", "kPa", 95.7605),
        ("kcfs", "m3/s", 28.3168),
        ("rad", "degrees", 57.2958),
    ],
)
def test_factors(stated, needed, factor):
    assert conversion(stated, needed) == pytest.approx(factor, rel=1e-5)


@pytest.mark.parametrize("text", ["", "NAP", "sand", "Chezy", "see note 3", "m**99", "__import__('os')", "m" * 10_000])
def test_other_text_is_no_unit_and_no_mistake(text):
    assert conversion(text, "m") is None


def test_another_quantity():
    with pytest.raises(OtherQuantityError):
        conversion("kPa", "m")
