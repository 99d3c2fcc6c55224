"""The manual's table of clauses leads to the source."""

import importlib
import re

from tests.support import ROOT


def test_each_listed_name_exists_and_cites_its_clause():
    page = (ROOT / "docs" / "models" / "codes.md").read_text("utf-8")
    table = page.partition("| file | clause | names |")[2]
    rows = re.findall(r"^\| (?:`(\w+)\.py` )?\| (\S+) \| (`.*) \|$", table, re.M)
    assert len(rows) > 20
    for file, clause, names in rows:
        if file:
            module = importlib.import_module(f"kernels.models.codes.{file}")
            source = (ROOT / module.__file__).read_text("utf-8")
        for name in re.findall(r"`(\w+)`", names):
            if name.isupper():
                assert clause in re.search(rf"^{name} = .*", source, re.M)[0]
            else:
                assert clause in getattr(module, name).__doc__.partition(":")[0]
