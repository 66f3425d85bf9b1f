import contextlib
import math

import pytest
from flint import fmpz_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from primehunt.errors import InputError
from primehunt.forms import expression
from primehunt.forms.expression import as_expression, as_special, parse_expression, parse_expressions
from primehunt.forms.numbers import MAX_BITS, SpecialNumber


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("154!+1", math.factorial(154) + 1),
        ("12#-1", 2309),
        ("7!!", 105),
        ("(3!)!", 720),
        ("3!#", 30),
        ("2^3!", 64),
        ("2^2^5+1", 4294967297),
        ("-2^2+9", 5),
        ("(-1)^(10^30+1)+1", 0),
        ("0^0", 1),
        ("20-3-2", 15),
        ("(2^28-9)/7", 38347921),
        ("36/6/3", 2),
        ("010+1_000", 1010),
        ("[1+2]*{3+4}", 21),
        ("10!3", 280),
        ("10!!!", 280),
        ("7!2+7!1+0!5", 105 + 5040 + 1),
        ("F(10)*l(10)", 55 * 123),
        ("U(12)", 6),
        ("V(15)", 31),
        ("R(4)+R(3,17)", 1111 + 171717),
        ("PHI(3,-19^16)", 19**32 - 19**16 + 1),
        ("p(11)#+p(1)+p(1,000)", 200560490130 + 2 + 7919),
        ("C(200,100)", math.comb(200, 100)),
        ("C(3,5)+C(10^30,10^30-1)", 10**30),
        ("gcd(120,100e1)", 40),
        ("gcd((1,000),15)", 5),
        ("nextprime(13)*prevprime(13)", 17 * 11),
        ("3.2^41+1", 3 * 2**41 + 1),
        ("103.23#+1", 103 * 223092870 + 1),
        ("2.3.5.7+1", 211),
        ("2^5.3+F(5).2", 106),
        ("1.5e3+1", 1501),
    ],
)
def test_values(text, value):
    assert parse_expression(text).value == value


@pytest.mark.parametrize(
    "text", [" 3 * 2 ^ 6 - 1\t", "3*2**6-1", "3·2^6−1", "3 ×\u00a02^6 – 1", "\ufeff3⋅2^6-1"]
)
def test_spellings_give_the_same_text(text):
    assert parse_expression(text).text == "3*2^6-1"


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("2¹²⁷−1", "2^127-1"),
        ("2¹⁰⁺¹+1", "2^(10+1)+1"),
        ("3x2^41+1", "3*2^41+1"),
        ("1,000,003", "1000003"),
        ("1\u202f000\u202f003", "1000003"),
        ("1e9+7", "10^9+7"),
        ("2.50E12 - 1", "25*10^11-1"),
        ("2^1e2", "2^(10^2)"),
        ("6e1/2e1", "(6*10^1)/(2*10^1)"),
        ("M127", "2^127-1"),
        ("M(11)/23", "(2^11-1)/23"),
    ],
)
def test_what_people_type_is_the_plain_expression(typed, plain):
    assert parse_expression(typed) == parse_expression(plain)


def test_a_caller_can_lower_the_limit():
    with pytest.raises(InputError, match="limit of 1,000 bits"):
        parse_expressions("2^1001", max_bits=1000)


@pytest.mark.parametrize("text", ["6*2^5±1", "6*2^5 +/- 1"])
def test_both_signs(text):
    assert [(e.text, e.value) for e in parse_expressions(text)] == [("6*2^5-1", 191), ("6*2^5+1", 193)]


@pytest.mark.parametrize("text", ["193", "6*2^5+1", "1+2^6*3", "2*(3*2^5+1)-1", "3*8^2+1"])
def test_the_shape_is_found_by_value(text):
    assert as_special(parse_expression(text).value) == SpecialNumber(3, 6, 1)


@given(st.integers(0, 2**130), st.integers(2, 300), st.sampled_from([1, -1]))
def test_a_special_number_survives_printing(half_k, n, sign):
    number = SpecialNumber(2 * half_k + 1, n, sign)
    assert as_special(parse_expression(str(number)).value) == number


def test_only_odd_numbers_above_one_are_special():
    assert [n for n in range(10) if as_special(n)] == [3, 5, 7, 9]


def test_more_digits_than_python_prints():
    assert as_expression(10**5000 + 1).text == "1" + "0" * 4999 + "1"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9^9^9^9", "limit"),
        (f"2^{MAX_BITS}", "limit"),
        ("(10^7)!", "limit"),
        ("(10^400)!!", "limit"),
        ("(10^9)#", "limit"),
        ("2^60000000*2^60000000", "limit"),
        ("+".join(["2^90000000"] * 20), "together"),
        ("(" * 5000 + "1" + ")" * 4000, "nested"),
        ("-" * 5000 + "1", "nested"),
        ("1^" * 4000 + "1", "nested"),
        ("1+" * 10**6 + "1", "operators"),
        ("7/2", "remainder"),
        ("1/0", "zero"),
        ("2^-1", "exponent"),
        ("(-3)!", "negative"),
        ("1-2", "negative"),
        ("1 000", "found '000'"),
        ("1.5", "found '.'"),
        ("2.5*10^3+1", "found '.'"),
        ("1.000.003", "found '.'"),
        ("2. 103", "found '.'"),
        ("fib(10)", "'fib' is an unknown name"),
        ("Phi(3)", "takes 2 arguments, not 1"),
        ("5!0", "step"),
        ("(10^12)!999", "limit"),
        ("F(10^9)", "limit"),
        ("V(10^400)", "limit"),
        ("R(10^7,12345)", "limit"),
        ("Phi(10^7,10^7)", "limit"),
        ("Phi(10^30,1)", "at most"),
        ("C(10^9,10^8)", "limit"),
        ("C(10^400,10^300)", "limit"),
        ("p(10^9)", "at most"),
        ("p(0)", "from 1"),
        ("F(-1)", "negative"),
        ("prevprime(2)", "above 2"),
        ("nextprime(10^3000)", "at most"),
        ("gcd(2^90000000+1,2^90000000-1)", "too long"),
        ("1.25e1", "found '1.25e1'"),
        ("1,00", "found ','"),
        ("1234,567", "found ','"),
        ("0x10", "found '0x'"),
        ("1e999999999", "limit"),
        ("M9999999999", "limit"),
        ("٣", "found '٣'"),
        ("(1", "closing bracket"),
        ("", "the end"),
        ("2^5±1", "one number"),
        ("__import__('os')", "found '_'"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_their_cause_briefly(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        parse_expression(text)
    assert len(str(refusal.value)) < 250


def test_cyclotomic_and_primitive_parts_multiply_to_their_whole():
    def value(text):
        return parse_expression(f"10^99+{text}").value - 10**99

    for m in range(1, 65):
        divisors = [d for d in range(1, m + 1) if m % d == 0]
        assert math.prod(value(f"U({d})") for d in divisors) == value(f"F({m})")
        assert math.prod(value(f"V({d})") for d in divisors if m // d % 2) == value(f"L({m})")
        for x in range(-3, 4):
            assert value(f"Phi({m},{x})") == int(fmpz_poly.cyclotomic(m)(x))


def test_two_plus_minus_signs_are_refused():
    with pytest.raises(InputError, match="more than one ±"):
        parse_expressions("2^5±1±2")


_TREES = st.recursive(
    st.integers(0, 99).map(str),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", "*-"]), inner).map("".join)
        | st.tuples(inner, st.integers(0, 3)).map(lambda pair: "({})**{}".format(*pair))
    ),
    max_leaves=12,
)


@given(_TREES)
def test_precedence_is_pythons(text):
    assert parse_expression(f"10**400+{text}").value == 10**400 + eval(text)


@settings(max_examples=400)
@given(st.text("0123459+-*/^()!#± _·.,FRCUp", max_size=25) | st.text(max_size=10))
def test_any_text_gives_numbers_or_an_input_error(text):
    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(InputError):
        patch.setattr(expression, "MAX_BITS", 10_000)
        for number in parse_expressions(text):
            assert number.value.bit_length() <= 10_001
            assert parse_expression(number.text) == number
