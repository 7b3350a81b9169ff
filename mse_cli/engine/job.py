"""One command's work: run tasks in order, save each as it finishes, and deliver one file."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mse_cli.config.files import move_over
from mse_cli.core import plugins
from mse_cli.core.procedure import Policy
from mse_cli.engine.executors import Executor, Pending, open_executor
from mse_cli.engine.interrupts import deferred_interrupts
from mse_cli.engine.progress import Progress
from mse_cli.engine.tasks import Task
from mse_cli.errors import InputError, RunError
from mse_cli.experiment.loading import Experiment
from mse_cli.storage.destination import Destination
from mse_cli.storage.journal import Journal
from mse_cli.storage.provenance import Provenance
from mse_cli.storage.writer import ResultWriter

_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Options:
    output: Path | None = None
    force: bool = False
    resume: bool = False
    workers: int | None = None  # None: all cores, once the job is long enough to gain by them
    scheduler: str | None = None
    quiet: bool = True

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers: must be at least 1, not {self.workers}")
        if self.workers and self.scheduler:
            raise InputError("--workers is for this machine; with --scheduler the cluster decides")


@dataclass
class Job:
    destination: Destination
    writer: ResultWriter
    journal: Journal
    executor: Executor
    progress: Progress
    sources: plugins.Sources
    classes: dict[str, type]
    answer_interrupt: Callable[[], None]
    calibrations: dict[str, Policy] = field(default_factory=dict)

    def results(self, tasks: Iterable[Task]) -> Iterator[Any]:
        """Each task's result, in order. Few are in flight, so memory does not grow with the job."""
        waiting: deque[tuple[Task, Pending | None, Any]] = deque()
        remaining, started = iter(tasks), time.monotonic()
        while True:
            self.answer_interrupt()
            size = waiting[0][0].size if waiting else 0
            capacity = self.executor.capacity(self.progress.seconds_left(size, started))
            while len(waiting) < capacity and (task := next(remaining, None)):
                waiting.append(self._begin(task))
            if not waiting:
                return
            task, pending, result = waiting[0]
            if pending:
                try:
                    result = pending.result(_POLL_SECONDS)
                except TimeoutError:
                    continue
            waiting.popleft()
            if pending:
                # The next one is worked out while this one is written.
                if not waiting and (following := next(remaining, None)):
                    waiting.append(self._begin(following))
                self.journal.save(task.key, result)
            self.progress.advance(task.size, time.monotonic() - started if pending else None)
            started = time.monotonic()
            yield result

    def further_results(self, tasks: Iterable[Task]) -> Iterator[Any]:
        """Of tasks that the progress bar does not count yet."""
        tasks = list(tasks)
        self.progress.extend(sum(task.size for task in tasks))
        return self.results(tasks)

    def attach(self, path: Path, config: str) -> None:
        """Write a config beside the result, and keep a copy inside it."""
        self.writer.text("derived_config", config)
        draft = self.destination.folder / "batch.tmp"
        draft.write_text(config, encoding="utf-8")
        move_over(draft, path)

    def _begin(self, task: Task) -> tuple[Task, Pending | None, Any]:
        if (saved := self.journal.load(task.key) or task.recall()) is not None:
            return task, None, saved
        return task, self.executor.submit(task.parcel(self.sources, self.classes)), None


@contextmanager
def open_job(
    study: str, experiments: Sequence[Experiment], options: Options, needed_bytes: int = 0
) -> Iterator[Job]:
    """The result file appears, whole, only if the block ends normally."""
    provenance = Provenance.of(study, experiments)
    with deferred_interrupts() as answer_interrupt, ExitStack() as stack:
        destination = Destination.claim(
            options.output, provenance, force=options.force, resume=options.resume
        )
        stack.callback(destination.release)
        destination.require_space(needed_bytes)
        executor = open_executor(options.workers, options.scheduler)
        stack.callback(executor.close)
        progress = Progress(options.quiet)
        stack.callback(progress.close)
        journal, sources = Journal(destination.folder), plugins.sources(provenance.data_hashes)
        try:
            with ResultWriter(destination.draft, provenance) as writer:
                yield Job(
                    destination,
                    writer,
                    journal,
                    executor,
                    progress,
                    sources,
                    plugins.given_classes(provenance.config),
                    answer_interrupt,
                )
            destination.deliver()
        except OSError as error:
            cause = f"{destination.path}: cannot be written: {error.strerror or error}"
            raise RunError(cause + destination.how_to_resume()) from None
        except MemoryError:
            raise RunError("ran out of memory" + destination.how_to_resume()) from None
        except RunError as error:
            with suppress(KeyboardInterrupt):
                answer_interrupt()
                raise RunError(f"{error}{destination.how_to_resume()}") from None
            # The signal that is stopping this process reached a worker first.
            raise KeyboardInterrupt(destination.how_to_resume()) from None
        except KeyboardInterrupt:
            raise KeyboardInterrupt(destination.how_to_resume()) from None
