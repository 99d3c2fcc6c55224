"""Write a job's report, and read it as a person would."""

import html
import re

import kernels
from studies.report.page import all_but_figures, page

MC_BEAM = {"a_d": 1.2, "fc": 35, "b": 300, "d": 900, "plate": 300, "rho": 0.03, "rho_v": 0.003}
#: With only this normal error, β = (1 − dead/V)/0.2 exactly.
ERROR = {"model_error": {"dist": "normal", "mean": 1, "std": 0.2}}


def dead_loads_for(betas):
    """Those under which `MC_BEAM` has these β by sst, given the `ERROR`."""
    strength = float(kernels.evaluate("sst", **MC_BEAM)["V"])
    return [strength * (1 - 0.2 * beta) for beta in betas]


def report_of(job, **attrs):
    results = job.run().assign_attrs(attrs)
    flags = {str(x.name).lower(): int((results.status & int(x) > 0).sum()) for x in kernels.Status}
    return page(all_but_figures(results, job, flags), {}, {})


def write_report(job, folder, **attrs):
    (folder / "report.html").write_text(report_of(job, **attrs), "utf-8")
    return folder / "report.html"


def text_of(markup):
    """With a bar after each cell of a table."""
    text = re.sub(r"<[^>]+>", "", re.sub(r"</t[dh]>", " | ", markup))
    return " ".join(html.unescape(text).split())


def findings(report):
    return text_of(re.search(r'<div id="findings">(.*?)</div>', report, re.S)[1])


def warnings(report):
    return [text_of(x) for x in re.findall(r'<p class="remark">(.*?)</p>', report, re.S)]


def section(report, heading):
    return text_of(re.search(rf"<h2>{heading}</h2>(.*?)<(h2|script)", report, re.S)[1])


def read_first_corner(tab):
    tab.evaluate("draw().then(() => null)")
    tab.press("#plot", "ArrowLeft")
    return tab.inner_text("#readout")


def type_into(tab, box, text):
    tab.fill(box, text)
    tab.press(box, "Enter")


def keys(tab):
    """The entries of the chart's legend."""
    names = tab.evaluate("plot.data.filter((x) => x.showlegend).map((x) => x.name)")
    return [html.unescape(name.replace("<br>", " ")) for name in names]
