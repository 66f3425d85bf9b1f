"""The report: one page with no script and no outside resource, whose template escapes every value."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime

from jinja2 import Environment, PackageLoader, StrictUndefined

from primehunt import figures
from primehunt.cli import report_charts
from primehunt.cli.report_charts import Chart, linear_axis, logarithmic_axis, short_number, staircase
from primehunt.db.database import Location
from primehunt.db.reading import read_database
from primehunt.display.describe import find_remarks, rate
from primehunt.formats.text import StrPath, check_writable, write_text
from primehunt.forms.expression import abbreviate
from primehunt.forms.numbers import decimal
from primehunt.results.report import BAND, CampaignReport, Curve, read_report

MOST_FINDS = 2000

_TIME_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60))


@dataclass(frozen=True, slots=True)
class _Throughput:
    chart: Chart
    outline: Curve
    time_unit: str
    rate_unit: str


def write_report(output: StrPath, name: str | None = None, *, db: Location = None) -> None:
    """Writes the page for the named campaign, or for all of them."""
    with read_database(db) as reader:
        check_writable(output, [reader.database.path])
        reports = [read_report(reader, campaign) for campaign in reader.campaigns(name)]
    environment = Environment(
        loader=PackageLoader("primehunt.cli", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        amount=figures.amount,
        bound=figures.bound,
        count="{:,}".format,
        duration=figures.duration,
        finds_chart=_finds_chart,
        long_number=_long_number,
        moment=_moment,
        percent=figures.percent,
        rate=rate,
        remarks=find_remarks,
        staircase=staircase,
        survivors_chart=_survivors_chart,
        throughput=_throughput,
    )
    page = environment.get_template("report.html").generate(
        reports=reports, now=time.time(), plot=report_charts, band=BAND, most_finds=MOST_FINDS
    )
    write_text(output, page)


def _finds_chart(report: CampaignReport) -> Chart:
    highest = max(y for _, y in report.found + report.most + report.expected)
    return Chart(
        linear_axis(report.status.tested, least_step=1), linear_axis(highest, padded=True, least_step=1)
    )


def _survivors_chart(report: CampaignReport) -> Chart:
    depths, counts = zip(*report.survivors, *report.expected_survivors, strict=True)
    return Chart(
        logarithmic_axis(
            min(depths), max(depths), lambda depth: f"{depth:.0e}".replace("+0", "").replace("+", "")
        ),
        logarithmic_axis(min(counts), max(counts), short_number),
    )


def _throughput(report: CampaignReport) -> _Throughput:
    end, fastest = report.throughput[-1][0], max(y for _, y in report.throughput)
    time_unit, length = next((unit for unit in _TIME_UNITS if end >= 3 * unit[1]), ("seconds", 1))
    rate_unit, per = ("a second", 1) if fastest >= 1 else ("an hour", 3600)
    ends = [0.0, *(x / length for x, _ in report.throughput)]
    rates = [*(y * per for _, y in report.throughput), 0.0]
    outline = [(0.0, 0.0), *staircase(list(zip(ends, rates, strict=True)))]
    return _Throughput(
        Chart(linear_axis(end / length), linear_axis(fastest * per, padded=True)),
        outline,
        time_unit,
        rate_unit,
    )


def _long_number(value: int) -> str:
    return f"{value:,}" if value < 10**30 else abbreviate(decimal(value))


def _moment(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d %H:%M UTC")
