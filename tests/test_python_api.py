import re
from pathlib import Path

import pytest

import primehunt

ROOT = Path(__file__).parents[1]
PAGE, *OTHERS = (
    (ROOT / name).read_text() for name in ("docs/python-api.md", "README.md", "docs/database.md")
)


@pytest.mark.usefixtures("without_ray")
@pytest.mark.parametrize(
    "example",
    re.findall(r"```python\n(.*?)```", "".join([PAGE, *OTHERS]), re.DOTALL),
    ids=lambda example: example.splitlines()[2][:20],
)
def test_the_examples_print_what_their_comments_say(example, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*\)  # (.*)", example, re.MULTILINE)


@pytest.mark.parametrize("name", primehunt.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(primehunt, name).__name__ == name
    assert re.search(rf"`{name}[`(]", PAGE)


def test_other_names_are_missing_in_the_usual_way():
    assert not hasattr(primehunt, "nothing")
