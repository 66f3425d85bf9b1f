"""`primehunt primes` and `verify`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from primehunt.cli.options import DbOption, argument, option
from primehunt.cli.output import log, print_csv, print_json, print_table, printable
from primehunt.display.describe import all_primes, find_remarks, record_sentence
from primehunt.errors import InputError
from primehunt.figures import counted

if TYPE_CHECKING:
    from primehunt.db.objects import Find, Prime

_CSV_COLUMNS = "campaign form k n members digits verdict divides_fermat node found_at"
_LATER_CSV_COLUMNS = [
    "length",
    "further_members",
    "record",
    "finder",
]  # last, since scripts may count columns


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    T5K = "t5k"
    GAPS = "gaps"
    B_FILE = "b-file"


class Order(StrEnum):
    DIGITS = "digits"
    K = "k"
    N = "n"
    TIME = "time"


class CertificateFormat(StrEnum):
    JSON = "json"
    PRIMO = "primo"


CertificateFormatOption = Annotated[
    CertificateFormat | None,
    option("--certificate-format", "primo suits FactorDB, where the proof allows it. Default: json."),
]


def check_certificate_options(directory: Path | None, style: CertificateFormat | None) -> str:
    """Makes the folder before any long work, and returns the name of the format."""
    if directory is not None:
        from primehunt.primality.proofs import prepare_directory

        prepare_directory(directory)
    elif style is not None:
        raise InputError("--certificate-format needs --certificates DIR, the folder to write them in")
    return style or CertificateFormat.JSON


def primes(
    db: DbOption = None,
    campaign: Annotated[str | None, option("NAME", "Only this campaign.")] = None,
    form: Annotated[str | None, typer.Option(help="Only this form.")] = None,
    min_digits: Annotated[int, option("D", "Only from this size up.", min=0)] = 0,
    style: Annotated[
        Format, option("--format", "t5k suits the Prime Pages, gaps the gap list, and b-file the OEIS.")
    ] = Format.TABLE,
    sort: Annotated[Order | None, option("--sort", "The greatest, or the latest, first.")] = None,
    limit: Annotated[int | None, option("N", "List only so many.", min=0)] = None,
    singles: Annotated[bool, option("--singles", "List the lone primes met on the way.")] = False,
    in_decimal: Annotated[bool, option("--decimal", "Write each prime out in digits.")] = False,
    certificates: Annotated[Path | None, option("DIR", "Also write each prime's certificate here.")] = None,
    certificate_format: CertificateFormatOption = None,
) -> None:
    """List the finds."""
    from primehunt.results.queries import list_finds

    if in_decimal and style is Format.T5K:
        raise InputError("the Prime Pages take expressions; use --decimal with another --format")
    if style is Format.B_FILE and (in_decimal or sort):
        raise InputError("a b-file lists k or n in ascending order; leave out --decimal and --sort")
    finds = list_finds(
        db=db, campaign=campaign, form=form, min_digits=min_digits, singles=singles, sort=sort, limit=limit
    )
    name_of_format = check_certificate_options(certificates, certificate_format)
    if certificates is not None:
        _write_certificates(finds, certificates, name_of_format)
    if style is Format.B_FILE:
        from primehunt.results.b_files import b_file_lines

        print(*(f"{line}\n" for line in b_file_lines(finds, db=db)), sep="", end="")
    elif style is Format.T5K:
        _print_t5k(finds)
    elif style is Format.GAPS:
        _print_gaps(finds, in_decimal)
    elif style is Format.JSON:
        print_json([_record(find, in_decimal) for find in finds])
    elif style is Format.CSV:
        columns = _CSV_COLUMNS.split() + ["decimal"] * in_decimal + _LATER_CSV_COLUMNS
        columns += next((find.gap.as_json() for find in finds if find.gap), {})
        records = (_record(find, in_decimal) for find in finds)
        print_csv(columns, ([_flat(record.get(column)) for column in columns] for record in records))
    elif not finds:
        log("No primes to list.")
    elif in_decimal:
        for find in finds:
            print(*_decimals(find), sep="\n")
    else:
        _print_table(finds)
    if style is Format.T5K or (style is Format.TABLE and in_decimal):  # their lines hold numbers alone
        for find in finds:
            if sentence := record_sentence(find):
                log(sentence)


def _print_table(finds: list["Find"]) -> None:
    has_finders = any(find.finder for find in finds)
    rows = [
        [
            find.campaign,
            find.form,
            f"{find.digits:,}",
            ", ".join(str(prime.number) for prime in all_primes(find)),
            *[printable(find.finder or "")] * has_finders,
            ", ".join(find_remarks(find)),
        ]
        for find in finds
    ]
    print_table(
        ["campaign", "form", "digits", "primes", *["finder"] * has_finders, ""], rows, right=["digits"]
    )
    for sentence in filter(None, map(record_sentence, finds)):
        print(sentence)


def _record(find: "Find", in_decimal: bool) -> dict[str, object]:
    return find.as_json() | ({"decimal": _decimals(find)} if in_decimal else {})


def _decimals(find: "Find") -> list[str]:
    return [prime.number.value.digits() for prime in all_primes(find)]


def _flat(value: object) -> object:
    if isinstance(value, dict):
        return " ".join(f"{number}|F{index}" for number, index in value.items())
    return " ".join(value) if isinstance(value, list) else value


def _proved(find: "Find") -> list["Prime"]:
    """The members that are proved; the others are named on stderr."""
    for prime in all_primes(find):
        if prime.result.verdict != "prime":
            log(f"warning: {prime.number} is only a probable prime, so it is left out")
    return [prime for prime in all_primes(find) if prime.result.verdict == "prime"]


def _print_t5k(finds: list["Find"]) -> None:
    from primehunt.formats.t5k import ProvedPrime, t5k_lines

    proved = (
        ProvedPrime(
            prime.number, prime.result.method, find.space.prime_pages_comment(find.n, prime.fermat_index)
        )
        for find in finds
        for prime in sorted(_proved(find), key=lambda prime: prime.number.value)
    )
    for line in t5k_lines(proved):
        print(line)


def _print_gaps(finds: list["Find"], in_decimal: bool) -> None:
    from primehunt.formats.gap_lists import gap_line
    from primehunt.forms.numbers import PlainNumber

    gaps = [gap for find in finds if (gap := find.gap)]
    for gap in gaps:
        print(gap_line(gap._replace(start=PlainNumber(int(gap.start.value))) if in_decimal else gap))
    if others := len(finds) - len(gaps):
        log(f"Left out {counted(others, 'find')} of other forms.")


def _write_certificates(finds: list["Find"], directory: Path, name_of_format: str) -> None:
    from primehunt.primality.primo import save_certificate
    from primehunt.primality.proofs import certificate_for

    proofs = {prime.number: prime.result for find in finds for prime in _proved(find)}
    for number, result in proofs.items():
        save_certificate(directory, certificate_for(number, result), format=name_of_format)
    log(f"Wrote {counted(len(proofs), 'certificate')} to {directory}.")


def verify(
    paths: Annotated[
        list[Path] | None,
        argument("FILE", "Certificates (also Primo's, PARI's), folders or ZIPs of them, or gaps."),
    ] = None,
    campaign: Annotated[str | None, option("NAME", "Only this campaign's finds.")] = None,
    time_limit: Annotated[
        float | None, option("S", "Refuse a proof that needs longer. Default for files: 600.")
    ] = None,
    db: DbOption = None,
) -> None:
    """Recheck certificates, or the database's finds, with code of its own."""
    from primehunt.forms.syntax import abbreviate
    from primehunt.results.verifying import verify_files, verify_finds

    if paths and campaign is not None:
        raise InputError("give either certificate files or --campaign, not both")
    checks = verify_files(paths, time_limit) if paths else verify_finds(db, campaign, time_limit)
    count = failures = in_part = 0
    for check in checks:
        count += 1
        if check.number is None:
            failures += 1
            line = f"FAILED  {check.source}: {check.failure}"
        else:
            in_part += not check.is_whole
            word = "ok" if check.is_whole else "IN PART"
            line = f"{word:<8}{check.source}: {abbreviate(check.number)} {check.claim}"
        print(printable(line), flush=True)
    summary = f"{count - failures - in_part:,} of {count:,} verified"
    summary += f", and {in_part:,} in part; --time-limit allows more" if in_part else ""
    log(summary if count else "the database holds no finds to verify")
    if failures:
        raise typer.Exit(1)
