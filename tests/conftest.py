import gc
import json
import os
import signal
from functools import cache
from pathlib import Path

# The matrices are small, and idle BLAS threads spin on the core that the other test process needs.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Nor has a long study a core to spare. test_workers.py gives it some.
os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")

import pytest
import typer.testing
from remembered import remember_networks
from typer.testing import CliRunner

import gridrcm
from gridrcm.cli.app import app
from gridrcm.solvers.calendar.methods.catalogue import METHODS as CALENDAR_METHODS
from gridrcm.solvers.generic import SOLVERS
from gridrcm.solvers.maintenance.methods.catalogue import METHODS
from gridrcm.solvers.reliability.assess import StoredStates
from gridrcm.solvers.renewal.methods import METHODS as RENEWAL_METHODS
from gridrcm.studies import problems
from gridrcm.studies.clock import Clock
from gridrcm.studies.maintenance.prepared import prepare

# These expect a row from Ipopt, which `bench` leaves out without an error where it is missing.
EXPECT_IPOPT = ("test_every_form_joins_bench", "test_a_problem_joins_bench_by_registering")

remember_networks()
# A shell starts background jobs with Ctrl-C ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Typer's runner would build every command from its signature again for each call.
typer.testing._get_command = cache(typer.main.get_command)
# Imports, Pyomo and pandas make objects by the million, and by default the collector runs after every 700.
gc.set_threshold(100_000)


def pytest_collection_finish():
    """What was imported stays, so the collector need not search it again."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Ipopt is optional. Without it, a test skips at the point where it asks for it."""
    if SOLVERS["ipopt"].is_installed:
        return (yield)
    if item.name in EXPECT_IPOPT:
        pytest.skip("Ipopt is not installed")
    try:
        return (yield)
    except (gridrcm.InputError, AssertionError, ImportError) as error:
        if "the solver ipopt is not installed" in str(error) or getattr(error, "name", "") == "cyipopt":
            pytest.skip("Ipopt is not installed")
        raise


@pytest.fixture
def run():
    """The command line, in this process."""

    def invoke(*arguments, code=0):
        result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


@pytest.fixture
def run_json(run):
    return lambda *arguments: json.loads(run(*arguments, "--json").stdout, parse_constant=pytest.fail)


@pytest.fixture
def registries_restored():
    registries = [
        SOLVERS,
        METHODS,
        CALENDAR_METHODS,
        RENEWAL_METHODS,
        problems._REGISTERED,
        *(p.formulations for p in problems.all_problems()),
    ]
    saved = [dict(registry) for registry in registries]
    yield
    for registry, before in zip(registries, saved, strict=True):
        registry.clear()
        registry.update(before)


@pytest.fixture
def exported(tmp_path):
    return lambda name: gridrcm.export_case(name, tmp_path / name)


@pytest.fixture(scope="session")
def prepared():
    """A built-in grid with its states solved, once for all tests."""

    @cache
    def solve(name):
        with prepare(name, None, Clock(600)) as ready:
            return ready

    return solve


@pytest.fixture(scope="session")
def rbts_plan():
    """For tests that only read it."""
    return gridrcm.maintain("rbts")


@pytest.fixture(scope="session")
def rts_plan():
    """For tests that only read it."""
    return gridrcm.maintain("rts79")


@pytest.fixture
def in_this_process(monkeypatch):
    """For tests of what `bench` makes of its runs, and not of where they are made."""
    monkeypatch.setattr("gridrcm.studies.bench.measuring.isolated", lambda work, seconds: work())


@pytest.fixture
def without_shares(monkeypatch):
    """For tests that read no bus's figures. Finding which buses shed takes half the time, and changes no total."""
    solve = StoredStates.solve
    monkeypatch.setattr(StoredStates, "solve", lambda *arguments, sharing=False: solve(*arguments))


@pytest.fixture
def without_figures(monkeypatch):
    """For tests of a report's folder and tables. Plots are made but not rendered, which is most of a page's time."""
    monkeypatch.setattr("gridrcm.reports.page._image", lambda plot: {"title": "", "data": ""})


@pytest.fixture
def without_posteriors(monkeypatch):
    """For tests that read only a fit's groups, which are complete before any posterior is drawn."""
    monkeypatch.setattr("gridrcm.studies.fitting.ageing._posteriors", lambda groups, age_factor: {})


@pytest.fixture(scope="session")
def rbts_fit():
    return gridrcm.fit("rbts-records")


@pytest.fixture(scope="session")
def outside_data():
    """Real files that may not be redistributed, where a copy lies beside the checkout."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party data is not present")
    return folder
