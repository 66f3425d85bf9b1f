import pytest

from primehunt.formats.t5k import t5k_lines
from primehunt.forms.multipliers import parse_multiplier
from primehunt.forms.patterns import get_form


@pytest.mark.parametrize(
    ("form", "k", "n", "lines"),
    [
        (get_form("proth"), 12, 39, ["3*2^41+1"]),
        (get_form("cullen"), 1, 141, ["141*2^141+1 Cullen"]),
        (get_form("woodall", base=3), 1, 2, ["2*3^2-1 Generalized Woodall"]),
        (get_form("factorial-plus-one"), 1, 154, ["154!+1 Factorial"]),
        (get_form("primorial-minus-one"), 1, 41, ["41#-1 Primorial"]),
        (get_form("generalized-fermat"), 30, 5, ["30^32+1 Generalized Fermat"]),
        (get_form("fermat-divisor"), 3, 41, ["3*2^41+1 Divides Fermat F(38)"]),
        (
            get_form("sophie-germain", base=3),
            2,
            1,
            ["2*3^1-1 Sophie Germain (p)", "4*3^1-1 Sophie Germain (2p+1)"],
        ),
        (
            get_form("tuple", offsets=[-1, 1, 5]),
            3,
            2,
            ["3*2^2-1 Triplet (1)", "3*2^2+1 Triplet (2)", "3*2^2+5 Triplet (3)"],
        ),
        (
            get_form("bi-twin", 2, multiplier=parse_multiplier("5#")),
            1,
            0,
            [
                "5#-1 Twin (p), Sophie Germain (p)",
                "5#+1 Twin (p+2), Cunningham chain 2nd kind (p)",
                "1*5#*2^1-1 Twin (p), Sophie Germain (2p+1)",
                "1*5#*2^1+1 Twin (p+2), Cunningham chain 2nd kind (2p-1)",
            ],
        ),
        (get_form("twin"), 6, 5, ["3*2^6-1 Twin (p)", "3*2^6+1 Twin (p+2)"]),
        (
            get_form("twin-and-sophie-germain"),
            3,
            6,
            ["3*2^6-1 Twin (p), Sophie Germain (p)", "3*2^6+1 Twin (p+2)", "3*2^7-1 Sophie Germain (2p+1)"],
        ),
        (
            get_form("cunningham-1", 3),
            3,
            1,
            [f"3*2^{n}-1 Cunningham chain ({place})" for n, place in enumerate(["p", "2p+1", "4p+3"], 1)],
        ),
        (
            get_form("cunningham-2", 3),
            9,
            1,
            [f"9*2^{n}+1 Cunningham chain 2nd kind ({p})" for n, p in enumerate(["p", "2p-1", "4p-3"], 1)],
        ),
    ],
)
def test_each_member_has_a_line_with_its_place_in_the_pattern(form, k, n, lines):
    assert t5k_lines(form.numbers(k, n), form.name, 38) == lines
