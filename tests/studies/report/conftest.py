import pytest

from tests.studies.report.reading import write_report


@pytest.fixture
def show(tab, tmp_path):
    """Open the report of a job."""

    def open_report(job, **attrs):
        tab.goto(write_report(job, tmp_path, **attrs).as_uri())
        return tab

    return open_report
