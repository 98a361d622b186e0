"""beamlab analyze"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from beamlab.cli import arguments as shared
from beamlab.cli import complain
from beamlab.cli.results import Results
from beamlab.export.subject import Subject
from beamlab.pipeline.batch import inputs_of, measure_files


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="files, or folders of frames")
    parser.add_argument("--jobs", type=shared.count, metavar="N", help="the most processes to use (default: all cores)")
    for add in (shared.add_scale, shared.add_reading, shared.add_measuring, shared.add_outputs):
        add(parser)


def run(arguments: Namespace) -> int:
    options, sources, last = shared.options_of(arguments), [*arguments.files, *shared.side_files(arguments)], None
    inputs = inputs_of(arguments.files, options)
    with Results(arguments, sources) as results, _progress() as advance:
        outcomes = measure_files(inputs, options, keep_fields=results.wants_fields, jobs=arguments.jobs)
        with closing(outcomes):
            for outcome, share in outcomes:
                advance(share)
                if reading := outcome.reading:
                    results.add(reading.result, reading.exported, alone=len(inputs) == outcome.count == 1)
                    last = outcome
                elif outcome.error:
                    results.fail(outcome.error)
                if results.unheard and not (arguments.output or arguments.report or arguments.limit):
                    break
    if last and (options.average or 1) > 1 and len(inputs) > 1 and last.count == 1:
        complain("Frames are averaged only within one stack or folder. To average these files, give their folder.")
    if results.reports and last:
        more = {"history": results.history, "sources": sources, "failures": results.failures}
        results.report(Subject.of_file(last, options, **more))
    return results.status


@contextmanager
def _progress() -> Iterator[Callable[[float], object]]:
    """A bar, if someone is watching but the results go elsewhere."""
    if sys.stdout.isatty() or not sys.stderr.isatty():
        yield lambda share: None
        return
    from tqdm import tqdm

    with tqdm(total=1, delay=1, leave=False, bar_format="{l_bar}{bar}| {elapsed}<{remaining}") as bar:
        yield lambda share: bar.update(share - bar.n)
