import contextlib

import gmpy2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from primehunt.checker.numbers import CertificateError, ProvedSoFar, read_number
from primehunt.errors import InputError
from primehunt.forms.expression import parse_expression
from primehunt.forms.shapes import shape_of


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("3*8^2+1", "3*2^6+1"),
        ("193", "3*2^6+1"),
        ("(99*2^100)^2+1", "9801*2^200+1"),
        ("44*17^6488-1", "44*17^6488-1"),
        ("17^6488*44-1", "44*17^6488-1"),
        ("7+(2*5)^100", "10^100+7"),
        ("(2^500-863)", "1*2^500-863"),
        ("1004^(2^12)+1", "1004^4096+1"),
        ("1004^2^12+1", "1004^4096+1"),
        ("5*12^90+1", "5*12^90+1"),
        ("223818083*409#*2^6-1", "223818083*409#*2^6-1"),
        ("3*101#*2^900+1", "3*101#*2^900+1"),
        ("331983*97#+16057", "331983*97#+16057"),
        ("1477!+1", "1477!+1"),
        ("99!!-2", "99!!-2"),
        ("379#+1", "379#+1"),
        ("(2^127+1)/3", "(1*2^127+1)/3"),
        ("(10^317-1)/9", "(10^317-1)/9"),
        ("(2^4096+1)/114689/26017793", "(1*2^4096+1)/2983954661377"),
        ("10^20+3^40", "10^20+3^40"),
        ("(2^100-1)^2-2", "(2^100-1)^2-2"),
        ("Phi(3,-19^16)", "Phi(3,-19^16)"),
        ("2*53!3+1", "2*53!3+1"),
        ("0", "0"),
    ],
)
def test_the_shape_is_seen(text, shape):
    assert str(shape_of(parse_expression(text))) == shape


_TEXTS = st.recursive(
    st.builds(
        "{}{}".format, st.integers(0, 70), st.sampled_from(["", "", "!", "!!", "#", "^1", "^45", "^2^3"])
    ),
    lambda inner: (
        st.builds("({})".format, inner)
        | st.builds("{}{}{}".format, inner, st.sampled_from(["+", "-", "*", "*", "/", "*-", "--"]), inner)
        | st.builds("({}{:+d})/{}".format, inner, st.integers(-3, 3), st.integers(1, 3))
    ),
    max_leaves=5,
)


@given(_TEXTS)
def test_a_shape_has_its_value_and_the_checker_reads_both(text):
    try:
        expression = parse_expression(text)
    except InputError:
        return
    shape = shape_of(expression)
    assert shape.value == expression.value
    assert abs(shape.bits - expression.value.bit_length()) <= 1
    assert read_number(text, ProvedSoFar(5)) == read_number(str(shape), ProvedSoFar(5)) == expression.value


_CALLS = st.one_of(
    st.builds(
        "{}({})".format,
        st.sampled_from([*"FLUVRp", "nextprime", "prevprime"]),
        st.integers(-2, 220),
    ),
    st.builds(
        "{}({},{})".format,
        st.sampled_from(["R", "Phi", "C", "gcd"]),
        st.integers(-1, 130),
        st.integers(-4, 40),
    ),
    st.builds("Phi({},{})".format, st.integers(0, 130), st.sampled_from(["1", "-1", "0", "-7^30", "2*3^40"])),
    st.builds("{}{}".format, st.integers(0, 90), st.sampled_from(["!3", "!!!", "!1", "!17", "!!!!!"])),
)


@settings(max_examples=600)
@given(_CALLS, st.sampled_from(["", "+1", "-1", "*3+2"]))
def test_the_checker_gives_every_function_the_same_value(call, ending):
    text = f"({call})^2{ending}" if call.startswith("Phi") and not ending else call + ending
    try:
        expression = parse_expression(text)
    except InputError:
        with contextlib.suppress(CertificateError):
            assert read_number(text, ProvedSoFar(5)) < 0
        return
    shape = shape_of(expression)
    assert read_number(text, ProvedSoFar(5)) == read_number(str(shape), ProvedSoFar(5)) == expression.value
    assert all(multiple.value % expression.value == 0 for multiple in shape.multiples)
    for side in (1, -1):
        assert all(gmpy2.is_prime(p) and (shape.value - side) % p == 0 for p in shape.known_primes(side))


@pytest.mark.parametrize(
    "text",
    [
        "F(10^9)",
        "U(10^9)",
        "R(10^9)",
        "Phi(10^9,2)",
        "Phi(9^99,1)",
        "p(10^9)",
        "C(10^9,10^8)",
        "nextprime(2^99999)",
        "9^9!3!3",
        "F(",
        "F()",
        "F(1,2)",
        "F(1,",
        "Q(3)",
        "5!0",
        "F",
    ],
)
def test_the_checker_refuses_a_call_that_is_too_long_or_broken(text):
    with pytest.raises(CertificateError):
        read_number(text, ProvedSoFar(5))


def test_the_checker_reads_the_deepest_expression_that_the_parser_does():
    text = "1+3*(" * 49 + "7" + ")" * 49
    assert read_number(text, ProvedSoFar(5)) == parse_expression(text).value
