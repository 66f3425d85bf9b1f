"""Formulas by brute force, read by Python's own parser, and random ones to try."""

import ast
import math
import operator
import re
from functools import cache

import gmpy2
from flint import fmpz_poly


class NoValueError(Exception):
    pass


def _quotient(a, b):
    if not b or a % b:
        raise NoValueError
    return a // b


def _counting(function, least=0):
    def checked(x, *others):
        if x < least:
            raise NoValueError
        return int(function(x, *others))

    return checked


@cache
def _primitive_fibonacci(m):
    lesser = math.prod(_primitive_fibonacci(d) for d in range(1, m) if m % d == 0)
    return int(gmpy2.fib(m)) // lesser


@cache
def _prime(index):
    p = 1
    for _ in range(index):
        p = gmpy2.next_prime(p)
    return p


_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: _quotient}
_OPERATORS[ast.Pow] = lambda a, b: _counting(lambda e: a**e)(b)
_FUNCTIONS = {
    "F": _counting(gmpy2.fib),
    "L": _counting(gmpy2.lucas),
    "U": _counting(_primitive_fibonacci),
    "V": _counting(lambda m: _primitive_fibonacci(2 * m)),
    "R": _counting(lambda m, digits=1: gmpy2.mpz("0" + str(digits) * m)),
    "Phi": _counting(lambda m, x: fmpz_poly.cyclotomic(m)(x) if m else 0),
    "p": _counting(_prime, 1),
    "C": _counting(lambda a, b: _counting(lambda b: math.comb(a, b))(b)),
    "gcd": math.gcd,
    "nextprime": lambda x: int(gmpy2.next_prime(max(x, 1))),
    "prevprime": _counting(gmpy2.prev_prime, 3),
    "factorial": _counting(lambda m, step: math.prod(range(m, 0, -step))),
    "primorial": _counting(gmpy2.primorial),
}


@cache
def _tree(text):
    operand = r"(p\(\w\)|\([\w*+-]+\)|\w+)"
    text = re.sub(rf"{operand}!(\d*)", lambda match: f"factorial({match[1]},{match[2] or 1})", text)
    return ast.parse(re.sub(rf"{operand}#", r"primorial(\1)", text).replace("^", "**"), mode="eval").body


def value(text, k, n):
    """0 where the formula has no whole value."""

    def of(node):
        match node:
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](of(left), of(right))
            case ast.UnaryOp(_, operand):
                return -of(operand)
            case ast.Call(name, arguments):
                return _FUNCTIONS[name.id](*map(of, arguments))
            case ast.Name(name):
                return {"k": k, "n": n}[name]
        return node.value

    try:
        return of(_tree(text))
    except NoValueError:
        return 0


IN_K = [
    *("k", "k+2", "2*k+1", "k^2+1", "k^2+3", "k^2+k+41", "k^2-79*k+1601", "3*k^3-k+7", "k^4+1", "k^6+k+1"),
    *("k*(k+1)/2+1", "(k^2+1)/2", "(k^3+2)/15", "1000-k", "10^12+k", "10^25+k", "(10^9+k)^2+3", "k*2^70+1"),
    *("k*2^70-1", "k*2^71-1", "k*13#+1", "k*13#-1", "(k*6^9)^2+1", "k^8+1", "Phi(3,-k^4)", "Phi(5,k)"),
    *("k^8-k^4+1", "(k^5-1)/(k-1)", "gcd(k,30)+k^2", "nextprime(k)+2", "k^34+k+1"),
]
IN_N = [
    *("(2^n-1)^2-2", "(2^n+1)^2-2", "(13*10^n-1)/3", "n!3+1", "n!2-2", "2*n!+1", "n!-1", "n#+1", "n#/2+2"),
    *("p(n)#-1", "(2^n+1)/3", "2^n-1", "R(n)", "R(n,12)*10+1", "F(n)", "L(n)", "U(n)", "V(n)", "F(n)+L(n)+1"),
    *(
        "Phi(n,2)",
        "Phi(n,-3)",
        "3^n-2^n",
        "(5^n+3^n)/8",
        "10^(2*n+1)-10^n-1",
        "n*2^n+1",
        "n*3^n-1",
        "3*2^n+1",
    ),
    *("3*2^(n-1)-1", "2^(2*n+1)+2^(n+1)+1", "4*3^n-25", "C(2*n,n)+1", "C(n,2)+1", "n^2+n+17", "2^n-n"),
    *("2^(n-5)+(-1)^n", "F(2*n)/F(n)", "2^(n^2)+3", "(n+1)^n-n^n", "4*5^n+1"),
]
IN_BOTH = [
    *("k^n+n^k", "k*n!+1", "k*n!-1", "k*n#+1", "k*2^n+1", "k*2^n-1", "k*2^(n+1)-1", "2*k*3^n-1", "k*3^n-1"),
    *("(k*2^n+1)/3", "(k^n-1)/(k-1)", "(k^n+1)/(k+1)", "2^n+k", "2^n-k", "k^2+n^2", "k^2*2^n+k+1", "n!/k+1"),
    *("(k+1)^n-k^n", "Phi(n,k)", "k*F(n)+1", "C(n+k,n)+1", "(2*k+1)*7#*2^n+1", "(k*2^n)^2+1", "2^(n-k)+3"),
]


def random_formula(rng, variables):
    """A sum of a few random terms, which is sometimes divided."""

    def factor():
        x, y = rng.choice(variables), rng.choice(variables)
        short = [x, f"{x}^2", f"({x}+{rng.randint(1, 9)})", f"({x}-{rng.randint(1, 9)})^3", "7#", "10^20"]
        long = [f"{rng.choice([2, 2, 3, 6, 10])}^n", "2^(2*n-1)", "n!", "n!3", "n#", "F(n)", "L(n+1)", "R(n)"]
        return rng.choice(short + [*long, f"{y}^n"] * ("n" in variables))

    text = "".join(
        rng.choice("++-")
        + "*".join([str(rng.choice([1, 1, 2, 3, 12])), factor(), factor()][: rng.randint(2, 3)])
        for _ in range(rng.randint(0, 2))
    )
    text = f"{'*'.join(variables)}*{factor()}{text}{rng.choice([-7, -2, -1, 1, 1, 3, 2**64 + 1]):+d}"
    return f"({text})/{rng.choice([2, 3, 4, 9, 35, variables[0]])}" if rng.random() < 0.25 else text


def random_keys(rng):
    """The members and the ranges of a campaign that brute force can follow."""
    variables, known = rng.choice([(["k"], IN_K), (["n"], IN_N), (["k", "n"], IN_BOTH)])
    members = [
        rng.choice(known) if rng.random() < 0.6 else random_formula(rng, variables)
        for _ in range(rng.choice([1, 1, 1, 2, 3]))
    ]
    keys = {"form": "formula", "members": list(dict.fromkeys(members))}
    if "n" in variables:
        first = rng.choice([0, 1, 1, 2, 10])
        last = 12 if "n^2)" in str(members) else rng.choice([20, 40] if "k" in variables else [20, 40, 90])
        keys["n"] = (first, rng.choice([first, last, last, last]))
    if "k" in variables:
        is_in_an_exponent = "n" in variables and re.search(r"\^k|-k\)|n\+k", str(members))
        k = rng.choice([1, 1, 2, 30] + [1000, 2**32 - 9, 2**64 - 9] * (not is_in_an_exponent))
        count = rng.choice([1, 10, 25] if "n" in variables else [1, 50, 500, 5000])
        if rng.random() < 0.2:
            return keys | {"k_list": [k + rng.randrange(3 * count) for _ in range(min(count, 200))]}
        step = rng.choice([None, None, 1, 2, 3, 6])
        keys |= {"k": (k, k + (count - 1) * (step or 1))} | ({"k_step": step} if step else {})
    return keys
