"""What the panel does: adding files, checking, running, and showing what came of it."""

from __future__ import annotations

import copy
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsSettings
from qgis.PyQt.QtCore import QObject, QTimer

from .. import engine, layers
from ..algorithms.base import ENGINE_SETTING, private_environment
from . import questions, sources
from .changes import RunInputs, fingerprint
from .dock import Dock
from .session import Session, draft, write_site
from .tasks import Calls, Job, Worker

_PAUSE_BEFORE_CHECK_MS = 1200
_LOOK_AT_INPUTS_MS = 2000


def _message(text: str, level: str) -> dict[str, Any]:
    return {"key": [], "text": text, "ids": [], "level": level}


def _levelled(found: list[dict[str, Any]], level: str) -> list[dict[str, Any]]:
    return [{**item, "text": item.get("text") or item["message"], "level": level} for item in found]


def _count(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"


class Controller(QObject):
    """Joins the dock, the session and the engine."""

    def __init__(self, iface: Any) -> None:
        super().__init__(iface.mainWindow())
        self.iface, self.project = iface, QgsProject.instance()
        self.dock, self.worker, self.session = Dock(iface), Worker(self), Session()
        self.understood: dict[str, Any] = {}
        self.notes: list[str] = []
        self.lacks_engine = False
        self.pause = QTimer(self)
        self.pause.setSingleShot(True)
        self.pause.setInterval(_PAUSE_BEFORE_CHECK_MS)
        self.pause.timeout.connect(lambda: None if self.worker.busy else self.check(quiet=True))
        self.watch = QTimer(self)
        self.watch.timeout.connect(self._look_at_inputs)
        self.watch.start(_LOOK_AT_INPUTS_MS)
        self.worker.changed.connect(self.show_state)
        self.worker.progressed.connect(self.dock.show_progress)
        self.dock.edited.connect(self.edited)
        self.dock.tabs.currentChanged.connect(self._mark_seen)
        self.dock.locations_clicked.connect(self.locate)
        self.show_state()

    def show_state(self) -> None:
        self.dock.show_state(self.session, self.lacks_engine, self.worker.busy, bool(self.worker.jobs))

    def _look_at_inputs(self) -> None:
        if self.dock.results.isVisible() and not self.worker.busy:
            self.dock.show_outdated(self.session.why_outdated())

    def show_problems(self, problems: list[dict[str, Any]] | None = None) -> None:
        """Show the last check's problems, or else these, with the open questions and the warnings."""
        found = _levelled(self.understood.get("problems", []) if problems is None else problems, "problem")
        for problem in found:
            problem["key"] = questions.place_of(problem.get("key") or [], self.session.settings)
        found = questions.with_problems(self.session.questions, found, bool(self.understood.get("tables")))
        found += [_message(note, "warning") for note in self.notes]
        self.dock.show_problems(found + _levelled(self.understood.get("warnings", []), "warning"))

    def _mark_seen(self, *_: Any) -> None:
        questions.mark_seen(self.session.questions, self.dock.keys_on_show())

    def start(self, title: str, work: Callable[[Calls], Any], done: Callable[[Any], object], **options: Any) -> None:
        """Do a job in the background, finding the engine first if that is still to do."""
        if self.worker.program is None and not self.worker.jobs:
            self.find_engine()
        self.pause.stop()
        self.dock.show_progress(0, title)
        self.worker.start(Job(work, done, **{"failed": self.failed, **options}))

    def failed(self, error: Exception) -> None:
        """Say why a job stopped."""
        if isinstance(error, engine.Cancelled):
            if not self.worker.jobs and not self.lacks_engine:
                self.dock.status.setText("Cancelled.")
            return
        self.show_problems(getattr(error, "problems", None) or [_message(str(error), "problem")])
        self.dock.turn_to_trouble()
        self.dock.status.setText("Stopped at a problem.")

    def find_engine(self) -> None:
        """Find the engine, and draw the pages that it describes."""
        setting = str(QgsSettings().value(f"Processing/Configuration/{ENGINE_SETTING}", "") or "")
        private = private_environment()

        def work(calls: Calls) -> tuple[Path, dict[str, Any]]:
            program = engine.find_engine(setting, private, calls.cancelled)
            return program, engine.read_schema(program, calls.cancelled)

        def done(found: tuple[Path, dict[str, Any]]) -> None:
            self.worker.program = found[0]
            self.dock.draw_pages(found[1])
            self.lacks_engine = False
            self.show_settings()
            if not self.worker.jobs:
                self.dock.status.clear()

        def failed(error: Exception) -> None:
            self.worker.cancel()
            self.dock.status.clear()
            if not isinstance(error, engine.Cancelled):
                self.lacks_engine = True
                self.dock.no_engine.reason.setText(str(error).replace(engine.SET_UP, "").strip())

        self.dock.show_progress(0, "Starting the engine…")
        self.worker.start(Job(work, done, failed))

    def begin(self, session: Session) -> None:
        """Put a session in place of the open one."""
        self.pause.stop()
        self.worker.cancel(only_quiet=True)
        self.session, self.understood, self.notes = session, {}, []
        self.dock.results.clear()
        for page in self.dock.pages:
            page.set_understood(None)
        self.dock.status.clear()
        self.dock.tabs.setCurrentIndex(0)
        self.show_settings()
        self.show_state()

    def show_settings(self) -> None:
        for page in self.dock.pages:
            page.set_settings(self.session.settings)
        if self.worker.program:
            self.show_problems()

    def edited(self) -> None:
        self.session.edited()
        self.project.setDirty(True)
        self.worker.cancel(only_quiet=True)
        self.pause.start()
        self.show_state()

    def add(self, files: list[Path], chosen_layers: list[Any]) -> None:
        """Have the engine look at files and layers, and add to the settings what it finds in them."""
        session, self.notes = self.session, []
        session.settle(self.project, files + [path for path in map(sources.file_behind, chosen_layers) if path])
        files = list(dict.fromkeys(files + [session.link(layer) for layer in chosen_layers]))
        site, settings = session.file, copy.deepcopy(session.settings)

        def work(calls: Calls) -> dict[str, Any]:
            if not settings:
                return calls.ask("init", *files, "--no-write")
            with draft(calls, site, settings) as path:
                return calls.ask("init", *files, "--no-write", "--into", path)

        def done(found: dict[str, Any]) -> None:
            session.settings = found["settings"]
            session.edited()
            session.questions = questions.added(session.questions, found["questions"], session.settings)
            self.notes = [f"{Path(item['file']).name} was not used. {item['message']}" for item in found["unused"]]
            for layer in (layer for layer in chosen_layers if layer.vectorJoins()):
                self.notes.append(f'The table joined to "{layer.name()}" is not read through the join. Add it too.')
            self.project.setDirty(True)
            self.show_settings()
            self.dock.tabs.setCurrentIndex(0)
            self._mark_seen()
            self.check(quiet=True)

        self.start("Looking at the files…", work, done)

    def _refresh_layers(self) -> None:
        before = copy.deepcopy(self.session.settings)
        self.notes = self.session.refresh_layers(self.project)
        if self.session.settings != before:
            self.show_settings()

    def _open_questions(self) -> str:
        number = len(self.session.questions)
        return f"{_count(number, 'question')} to look at." if number else ""

    def check(self, quiet: bool = False) -> None:
        """Have the engine read everything. A quiet check is one that the user did not ask for."""
        if not quiet:
            self._refresh_layers()
        session = self.session
        site, settings = session.file, copy.deepcopy(session.settings)
        as_saved = not session.unsaved and session.stamp and fingerprint(site) == session.stamp

        def work(calls: Calls) -> dict[str, Any]:
            if as_saved:
                return calls.check(site)
            with draft(calls, site, settings) as path:
                return calls.check(path)

        def done(understood: dict[str, Any]) -> None:
            self.understood = understood
            if not understood["problems"]:
                session.questions = questions.after_sound_check(session.questions)
            for page in self.dock.pages:
                page.set_understood(understood)
            self.show_problems()
            problems = len(understood["problems"])
            sound = "No problems." if session.shown_results else "Ready to run."
            verdict = f"{_count(problems, 'problem')} to fix." if problems else self._open_questions() or sound
            self.dock.status.setText(verdict)
            if not quiet:
                self.dock.turn_to_trouble()

        def failed(error: Exception) -> None:
            if not (quiet and isinstance(error, engine.Cancelled)):
                self.failed(error)

        self.start("Checking…", work, done, quiet=quiet, failed=failed)

    def save(self, then: Callable[[], object] | None = None) -> None:
        """Write the site file. The caller has made sure that it may be replaced."""
        session = self.session
        site, settings, unsaved = session.file, copy.deepcopy(session.settings), session.unsaved
        stamp = session.stamp

        def work(calls: Calls) -> None:
            if unsaved or not stamp or fingerprint(site) != stamp:
                write_site(calls, site, settings)

        def done(_: None) -> None:
            session.stamp, session.unsaved = fingerprint(site), False
            self.dock.status.setText("Saved.")
            if then:
                then()

        self.start("Saving…", work, done)

    def run(self) -> None:
        """Save the site and run it. The earlier results stay as they are unless the run succeeds."""
        self._refresh_layers()
        self.save(then=self._run_saved)

    def _run_saved(self) -> None:
        site, folder = self.session.file, self.session.results
        replacement = layers.Replacement(self.project, folder)

        def done(_: dict[str, Any]) -> None:
            replacement.commit()
            self.understood["problems"] = []
            self.session.questions = questions.after_run(self.session.questions)
            self.show_problems()
            self.show_results(folder)
            self.dock.status.setText(f"Finished. {self._open_questions()}")
            if "tables" not in self.understood:  # the pages have yet to show how the columns were read
                self.check(quiet=True)

        def failed(error: Exception) -> None:
            replacement.abandon()
            self.failed(error)

        self.start("Running…", lambda calls: calls.ask("run", site, *replacement.arguments), done, failed=failed)

    def show_results(self, folder: Path, load: bool = True) -> None:
        """Show a folder of results on the Results page and, with ``load``, on the map."""
        was_empty = not self.project.mapLayers()
        try:
            summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
            inputs = RunInputs(dict(summary["inputs"]), (folder / "summary.json").stat().st_mtime_ns)
            if load:
                layers.load_results(self.project, folder, summary)
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise engine.EngineError(f"{folder} holds no results. Choose the folder with summary.json.") from None
        sources.remove_preview(self.project)
        if load:
            sources.bring_into_view(self.iface, layers.locations_layer(self.project, folder), was_empty)
        self.session.shown_results, self.session.results_inputs = folder, inputs
        self.dock.results.show_folder(folder)
        self.dock.show_results_page()
        self.show_state()

    def locate(self, ids: list[str]) -> None:
        """Show locations on the map: in the results, else in the project's layers, else as a check read them."""
        folder = self.session.shown_results
        if folder and layers.select(self.iface, folder, ids):
            return
        linked = [layer for layer in sources.offered(self.project) if layer.id() in self.session.linked]
        if sources.select(self.iface, linked + sources.offered(self.project), ids):
            return
        preview = sources.preview(self.project, self.understood.get("locations", []))
        if len(self.project.mapLayers()) == 1:
            sources.bring_into_view(self.iface, preview, always=True)
        if preview is None or not sources.select(self.iface, [preview], ids):
            self.dock.status.setText(f"No position is known yet for {', '.join(ids[:5])}.")
