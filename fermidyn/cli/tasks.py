"""What each command does. A task gets the model and its own options, and returns what is to be written."""

import importlib.util
import io
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from fermidyn.algebra.operators import Operator
from fermidyn.algebra.scalars import find_symbol
from fermidyn.base.errors import InputError, listing
from fermidyn.base.limits import check_limit
from fermidyn.cli import arguments, files, terminal, workers
from fermidyn.dynamics.evolution import Evolution, from_model
from fermidyn.dynamics.explanation import explanation_of
from fermidyn.formulas.evaluation import evaluate
from fermidyn.output import Sheet, formula_text, latex, sheet_text
from fermidyn.output.display import model_text
from fermidyn.output.report import report_document
from fermidyn.output.sheet import Explanation
from fermidyn.output.stored import json_text
from fermidyn.output.table import column_names, csv_text

_PICTURES = ("png", "pdf", "svg")
_FORMS = {".tex": "latex", ".json": "json", ".py": "python"}


@dataclass(frozen=True)
class Job:
    run: Evolution
    means: tuple[Operator, ...]
    modes: Sequence[str] | None
    output: Path | None

    def sheet(self) -> Sheet:
        return self.run._sheet(self.means, self.modes)

    def text(self, result: Sheet | Explanation, full: bool) -> str:
        return sheet_text(result, full=full, **({} if self.output else _screen(sys.stdout)))


def _screen(stream: TextIO) -> dict[str, Any]:
    return {"width": terminal.width(stream), "spell": lambda line: terminal.fitted(line, stream)}


def run(
    task: Callable[..., str | bytes],
    model: str,
    settings: Sequence[str],
    limits: Sequence[str],
    jobs: int,
    scheduler: str | None,
    output: Path | None,
    modes: Sequence[str] = (),
    means: Sequence[str] = (),
    **options: Any,
) -> None:
    """Read the model, show it, do the task and write the result."""
    arguments.set_limits(limits)
    output = None if output == Path("-") else output
    if output:
        files.check_target(output, model)
    reading = {name: options.pop(name) for name in ("start", "lattice", "bosons", "cutoff", "choose")}
    if options.get("vary"):  # J=J keeps J a symbol, whatever value a model file has for it
        settings = [*settings, "{0}={0}".format(arguments.variation_from(options["vary"])[0])]
    values = arguments.values_from(settings)
    with workers.executor(jobs, scheduler) as executor, terminal.progress():
        read = arguments.model_from(model, values=values, means=means, **reading)
        job = Job(from_model(read, executor), tuple(x for _, x in read.means), modes or None, output)
        if output or task in (table, plot):
            terminal.say(model_text(job.run._sheet(modes=()), **_screen(sys.stderr)), sys.stderr)
        result = task(job, **options)
    if output:
        files.write_whole(output, result if isinstance(result, bytes) else f"{result}\n".encode())
    elif isinstance(result, bytes):
        sys.stdout.buffer.write(result)
    else:
        terminal.say(result, sys.stdout)


def solve(job: Job, form: str | None, full: bool) -> str | bytes:
    form = form or _FORMS.get(job.output.suffix.lower() if job.output else "")
    sheet = job.sheet()
    if form == "python":
        from fermidyn.output.python import python_module

        return python_module(sheet).encode()  # Python reads its source as UTF-8, whatever the terminal shows
    if form == "json":
        return json_text(sheet)
    return latex(sheet, full=full) if form == "latex" else job.text(sheet, full)


def table(job: Job, times: str, digits: int) -> str:
    check_limit("digits", digits, f"{digits:,} digits are asked for")
    moments = arguments.times_from(times)
    _require_numbers(job)
    sheet = job.sheet()
    formulas = [sheet.time, *sheet.densities.values(), *(mean for _, mean in sheet.means)]
    columns = evaluate(formulas, sheet.time, moments, {}, digits)
    if sheet.edge is not None:
        [weights] = evaluate([sheet.edge], sheet.time, moments, {}, 3)
        terminal.tell("note", f"the weight on the highest boson level reaches {max(weights):.3g} at these times.")
    return csv_text(column_names(sheet, sheet.densities, job.means), columns, digits)


def plot(job: Job, times: str, vary: str | None) -> bytes:
    kind = job.output.suffix.lower()[1:] if job.output else ""
    if kind not in _PICTURES:
        raise InputError("cannot tell the kind of picture from the name of the file. End it in .png, .pdf or .svg.")
    if not importlib.util.find_spec("matplotlib"):
        raise workers.missing_extra("a plot", "matplotlib", "plot")
    values = dict([arguments.variation_from(vary)] if vary else [])
    _require_numbers(job, but=values)
    figure = job.run.plot(arguments.span_from(times), values, modes=job.modes, means=job.means)
    picture = io.BytesIO()
    figure.savefig(picture, format=kind)
    return picture.getvalue()


def explain(job: Job, full: bool) -> str:
    return job.text(explanation_of(job.run), full)


def report(job: Job, full: bool) -> str:
    if job.output and job.output.suffix.lower() == ".pdf":
        raise InputError(f"a report is LaTeX source. Write it to {job.output.with_suffix('.tex')}, and run pdflatex.")
    return report_document(explanation_of(job.run, job.means, job.modes), full)


def _require_numbers(job: Job, but: Iterable[str] = ()) -> None:
    """Say which option is missing, before anything is derived."""
    sheet = job.run._sheet(modes=())
    start = [sheet.start] if isinstance(sheet.start, Operator) else list(sheet.start.values())
    if start and all(x.free_symbols for x in start) and not isinstance(sheet.start, Operator):
        example = f"{sheet.modes[0]}=1"
        raise InputError(f"numbers need a start. Give one with --start, as in --start {example}.")
    symbols = {s for x in (sheet.hamiltonian, *start, *job.means) for s in x.free_symbols}
    names = sorted(formula_text(s) for s in symbols - {find_symbol(name, symbols) for name in but})
    if names:
        verb = "has no value" if len(names) == 1 else "have no values"
        raise InputError(
            f"{listing(names)} {verb}. Add {' '.join(f'--set {name}=1' for name in names[:3])} or the like."
        )
