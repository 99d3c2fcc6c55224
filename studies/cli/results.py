"""`info`, `plot` and `export`."""

import math
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from studies.cli.common import (
    Many,
    ModelNames,
    Outputs,
    Overwrite,
    Units,
    listed,
    pairs,
    save_figure,
)

Results = Annotated[str, Argument(metavar="DIR", help="A run's folder, or a store.")]
At = Annotated[Many, Option(metavar="AXIS=VALUE", help="Fix an axis. May be repeated.")]
Label = Annotated[str | None, Option(help="In place of that axis's own label.")]
Ends = Annotated[
    tuple[str, str] | None, Option(metavar="LOW HIGH", help="That axis's ends, such as 1% 3%.")
]
Partial = Annotated[bool, Option("--partial", help="Accept an unfinished store.")]


def _store(location: str) -> str:
    from studies.disk.folder import STORE
    from sweep.inner import files_at

    files = files_at(location)
    inner = [name for name in (STORE, f"{STORE}.parts") if name in files.names()]
    return f"{files.url}/{inner[0]}" if inner else files.url


def _open(location: str, partial: bool) -> Any:
    import sweep

    return sweep.open(_store(location), partial=partial, chunks=None)


def info(
    results: Results,
    verify: Annotated[
        bool, Option("--verify", help="Check every chunk; discard damaged ones.")
    ] = False,
    units: Units = None,
) -> None:
    """Describe a result and its progress. With --verify, exit with 1 unless it is whole."""
    from studies.report import summary
    from studies.results.labels import facts
    from studies.study_files.record_folder import changed_files
    from sweep import Store
    from sweep.inner import files_at

    store = Store(_store(results))
    damaged = store.verify() if verify else []
    attrs = store.attrs | ({"unit_system": units} if units else {})
    total = len(store.plan)
    missing = store.missing()
    bad_axes = store.damaged_axes()
    print(f"{store.files}\n{attrs['title']}".rstrip())
    print("{kind}, by strutsweep {strutsweep_version}, format {format_version}".format(**attrs))
    models = facts(attrs, "provenance")
    print("Models:", ", ".join(f"{name} ({facts['provenance']})" for name, facts in models.items()))
    if not bad_axes:
        dataset = store.dataset(None).assign_attrs(attrs)
        for name, text in summary.axis_lines(dataset).items():
            print(f"  {name}: {text}")
        print(f"Variables: {', '.join(sorted(map(str, dataset)))}")
    for key, text in summary.stated(attrs).items():
        print(f"{key[0].upper()}{key[1:]}: {text}")
    cells = math.prod(store.plan.shape)
    finished = total - len(missing)
    print(f"Flags: {', '.join(summary.flag_lines(store.flag_counts(), cells))}")
    whole = not (missing or bad_axes)
    share = f"{finished:,} of {total:,} chunks ({100 * finished // total}%)"
    print(f"Progress: {share} of {cells:,} cells, {'complete' if whole else 'incomplete'}")
    for remark in summary.remarks(dataset) if whole else ():
        print(f"Note: {remark}")
    if verify:
        absent = sorted(set(missing) - set(damaged))
        for what, found in (("Damaged chunks, now discarded", damaged), ("Missing chunks", absent)):
            if found:
                more = ", …" if len(found) > 20 else ""
                print(f"{what}: {', '.join(f'no. {i}' for i in found[:20])}{more}")
    if bad_axes:
        print(f"Damaged axes: {', '.join(bad_axes)}")
    if not whole:
        print("Run the same study into the same folder to finish or repair it.")
        raise Exit(int(verify))
    if verify:
        print("Every chunk is intact.")
        if changed := changed_files(files_at(results)):
            print(f"Lost or changed since the run: {', '.join(changed)}")
            raise Exit(1)


def plot(
    results: Results,
    output: Annotated[str | None, Option(help="What to show, such as V or mode.")] = None,
    x: Annotated[str | None, Option("--x", "-x", help="The horizontal axis.")] = None,
    y: Annotated[str | None, Option("--y", "-y", help="The vertical axis, or the lines'.")] = None,
    lines: Annotated[bool, Option("--lines", help="A family of lines, not a map.")] = False,
    at: At = None,
    models: ModelNames = None,
    by: Annotated[
        str | None, Option(help="Lines for each value of this, or model or beam.")
    ] = None,
    level: Annotated[str | None, Option(help="Pick out this value.")] = None,
    tests: Annotated[
        str | None, Option(metavar="TABLE", help="Draw these tests over lines.")
    ] = None,
    size: Annotated[str | None, Option(metavar="single|double", help="Journal columns.")] = None,
    title: Annotated[str | None, Option(help="In place of the figure's own.")] = None,
    xlabel: Label = None,
    ylabel: Label = None,
    xlim: Ends = None,
    ylim: Ends = None,
    clim: Annotated[
        tuple[str, str] | None, Option(metavar="LOW HIGH", help="The ends of a map's colours.")
    ] = None,
    units: Units = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="png, svg or pdf.")] = None,
    partial: Partial = False,
    overwrite: Overwrite = False,
) -> None:
    """Draw a map or lines. Axes that are not named are fixed at their middle."""
    from kernels import InputError
    from studies.figures.lines import plot_lines
    from studies.figures.maps import plot_map
    from studies.results import slices

    dataset = _open(results, partial)
    fixed = pairs(at)
    free = [k for k in slices.free_axes(dataset) if k not in fixed]
    options: Any = {"at": fixed, "models": listed(models), "level": level, "size": size}
    options |= {"title": title, "xlabel": xlabel, "ylabel": ylabel, "xlim": xlim, "ylim": ylim}
    if lines or by or tests or (len(free) == 1 and y is None):
        if clim:
            raise InputError("--clim is for the colours of a map. For lines, use --ylim.")
        figure = plot_lines(dataset, output, x, by or y, tests=tests, units=units, **options)
    else:
        figure = plot_map(dataset, output, x, y, units=units, clim=clim, **options)
    name = "_".join(filter(None, ["plot", output or slices.headline(dataset), x, y]))
    save_figure(figure, out or Path(f"{name}.png"), overwrite)


def export(
    results: Results,
    at: At = None,
    models: ModelNames = None,
    outputs: Outputs = None,
    out: Annotated[
        Path | None, Option(metavar="FILE.csv", help="By default, standard output.")
    ] = None,
    units: Units = None,
    partial: Partial = False,
    overwrite: Overwrite = False,
) -> None:
    """Write a slice as CSV: in kN, mm, MPa and fractions, or in US units named in the headers."""
    from kernels import InputError
    from studies.disk.folder import check_free
    from studies.report import export as exporting
    from studies.results import slices
    from studies.results.labels import system_of
    from studies.tables.formats.writing import separator_for
    from sweep.inner import whole_file

    dataset = _open(results, partial)
    dataset.attrs["unit_system"] = system = system_of(dataset, units)
    chosen = slices.select(dataset, pairs(at), listed(models), system)
    part = exporting.rows_to_export(chosen, listed(outputs))
    if out is None:
        exporting.export(part, sys.stdout)
        return
    if out.suffix.lower() == ".xlsx":
        raise InputError(f"export writes CSV, not a workbook. Name it {out.with_suffix('.csv')}.")
    check_free(out, overwrite)
    with whole_file(out) as file, file.open("w", encoding="utf-8", newline="") as stream:
        exporting.export(part, stream, separator_for(out))
    print(f"Wrote {out}")
