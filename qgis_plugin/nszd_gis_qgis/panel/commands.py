"""The panel's commands as the user meets them: with their dialogs, and the questions that guard a file."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsSettings
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox

from .. import engine
from . import sources
from .changes import fingerprint
from .controller import Controller
from .session import Session, documents, results_folder
from .tasks import Calls
from .welcome import LayerChooser, show_help

_LAST_FOLDER = "nszd/last_folder"
_SITE_FILES = "Site files (*.toml)"
_EXAMPLE = "terminal"


class Panel(Controller):
    """The whole panel. Each of the dock's commands is the method of the same name, with ``on_`` before it."""

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        for name, action in self.dock.commands.items():
            action.triggered.connect(self._guarded(getattr(self, f"on_{name}"), arguments=0))
        self.dock.dropped.connect(self._guarded(self.take, arguments=2))
        self.dock.files_wanted.connect(self._guarded(self.choose_files_for, arguments=1))
        self.dock.results.exclude_wanted.connect(self._guarded(self.exclude, arguments=4))
        self.dock.visibilityChanged.connect(self._shown)
        self._sought = False
        self.project.writeProject.connect(self._remember)
        self.project.cleared.connect(self._forget)
        self.recall = self._guarded(self._recall, arguments=0)
        self.project.readProject.connect(self.recall)

    def close(self) -> None:
        """Stop the engine, and let go of the project."""
        self.pause.stop()
        self.watch.stop()
        self.worker.close()
        self.project.writeProject.disconnect(self._remember)
        self.project.cleared.disconnect(self._forget)
        self.project.readProject.disconnect(self.recall)

    def _guarded(self, command: Callable[..., object], arguments: int) -> Callable[..., None]:
        def call(*given: Any) -> None:
            try:
                command(*given[:arguments])
            except (engine.EngineError, OSError) as error:
                self.failed(error)

        return call

    def _shown(self, visible: bool) -> None:
        if visible and not self._sought and not self.worker.jobs and self.worker.program is None:
            self._sought = True
            self.find_engine()

    def _remember(self, *_: Any) -> None:
        self.session.remember(self.project)

    def _forget(self) -> None:
        self.worker.cancel()
        self.begin(Session())

    def _recall(self) -> None:
        """Open the site and the results that were saved with the project."""
        session = Session.recall(self.project)
        if session.site and not session.unsaved and not session.site.is_file():
            self.begin(Session())
            raise engine.EngineError(f"The project's site file is gone: {session.site}. Open it where it now is.")
        results, session.shown_results = session.shown_results, None
        self.begin(session)
        self._resume()
        if results and (results / "summary.json").is_file():
            self.show_results(results, load=False)

    def _resume(self) -> None:
        if self.session.site and self.session.unsaved:
            self.check(quiet=True)
        elif self.session.site:
            self._read(self.session)

    def _read(self, session: Session, then: Callable[[], object] | None = None) -> None:
        site = session.file

        def work(calls: Calls) -> tuple[str, dict[str, Any]]:
            return fingerprint(site), calls.ask("settings", "show", site)["settings"]

        def done(found: tuple[str, dict[str, Any]]) -> None:
            (session.stamp, session.settings), session.unsaved = found, False
            if session is not self.session:
                self.begin(session)
            self.show_settings()
            if then:
                then()
            else:
                self.check(quiet=True)

        def failed(error: Exception) -> None:
            # Empty settings must never be saved over the file. With no engine nothing can be, and the link is kept.
            if not session.settings and not self.lacks_engine:
                session.site = None
            self.failed(error)

        self.start("Reading the site file…", work, done, failed=failed)

    def _choose(self, text: str, *answers: str) -> str:
        """Ask a question, and return the answer that was pressed, or nothing for Cancel."""
        box = QMessageBox(QMessageBox.Icon.Question, "NSZD", text, QMessageBox.StandardButton.Cancel, self.dock)
        buttons = {box.addButton(answer, QMessageBox.ButtonRole.AcceptRole): answer for answer in answers}
        box.exec()
        return buttons.get(box.clickedButton(), "")

    def _may_leave(self) -> bool:
        return not self.session.unsaved or bool(
            self._choose("This site has changes that are not saved.", "Discard them")
        )

    def _with_current_file(self, then: Callable[[], object]) -> None:
        """Go on, once any change that another program made to the site file has been taken in or given up."""
        session = self.session
        if not session.changed_on_disk():
            then()
            return
        theirs, ours = "Use the file", "Keep the panel's settings"
        text = "Another program has changed the site file, and the panel has changes too. Only one can be kept."
        answer = self._choose(text, theirs, ours) if session.unsaved else theirs
        if answer == theirs:
            self._read(session, then)
        elif answer == ours:
            session.stamp = fingerprint(session.file)
            then()

    def _folder(self) -> str:
        return str(self.project.homePath() or QgsSettings().value(_LAST_FOLDER, "") or documents())

    def take(self, files: list[Path], layers: list[Any]) -> None:
        """Open a site file or a folder of results, or add anything else to the site."""
        if files:
            QgsSettings().setValue(_LAST_FOLDER, str(files[0].parent))
        alone = files[0] if len(files) == 1 and not layers else None
        layers = [layer for layer in layers if layer in sources.offered(self.project)]
        if alone and alone.suffix.lower() == ".toml":
            if self._may_leave():
                self._open_site(alone)
        elif alone and (alone / "summary.json").is_file():
            self._open_results(alone)
        elif files or layers:
            self.add(files, layers)

    def _open_site(self, site: Path) -> None:
        """Open a site file, with the results of its last run."""

        def show() -> None:
            self.check(quiet=True)
            if (results_folder(site) / "summary.json").is_file():
                self.show_results(results_folder(site))

        self._read(Session(site=site), show)

    def on_add_files(self) -> None:
        names, _ = QFileDialog.getOpenFileNames(self.dock, "Add readings, locations and a footprint", self._folder())
        self.take([Path(name) for name in names], [])

    def choose_files_for(self, key: list[Any]) -> None:
        """Fill the field whose browse button was pressed."""
        names, _ = QFileDialog.getOpenFileNames(self.dock, "Choose a file", self._folder())
        if names:
            self.session.put(key, names if len(names) > 1 else names[0])
            self.show_settings()
            self.edited()

    def on_add_layers(self) -> None:
        offered = sources.offered(self.project)
        if not offered:
            self.dock.status.setText("The project has no layers or tables. Use Add files.")
            return
        chooser = LayerChooser(offered, self.iface.layerTreeView().selectedLayers(), self.dock)
        if chooser.exec():
            self.take([], chooser.chosen())

    def on_new(self) -> None:
        if self._may_leave():
            self.begin(Session())

    def on_open_site(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self.dock, "Open a site file", self._folder(), _SITE_FILES)
        if name:
            self.take([Path(name)], [])

    def on_open_results(self) -> None:
        name = QFileDialog.getExistingDirectory(self.dock, "Open a folder of results", self._folder())
        if name:
            self._open_results(Path(name))

    def _open_results(self, folder: Path) -> None:
        if not (folder / "summary.json").is_file() and (folder / "results").is_dir():
            folder = folder / "results"
        sites = [site for site in folder.parent.glob("*.toml") if results_folder(site) == folder]
        self.show_results(folder)
        if sites and self.session.site is None:
            self._open_site(sites[0])

    def on_save(self) -> None:
        self._with_current_file(self.save)

    def on_save_as(self) -> None:
        name, _ = QFileDialog.getSaveFileName(self.dock, "Save the site file", str(self.session.file), _SITE_FILES)
        if not name:
            return
        site = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
        if site != Path(name) and site.exists():  # the dialog did not ask about this name
            raise engine.EngineError(f"{site} exists, and was not replaced. Choose it in the dialog to replace it.")
        self.session.move_to(site)
        self.show_settings()
        self.project.setDirty(True)
        self.save()

    def on_example(self) -> None:
        if not self._may_leave():
            return
        folder = sources.unused_path(documents() / "NSZD example")

        self.start(
            "Copying the example…",
            lambda calls: calls.text("example", _EXAMPLE, folder),
            lambda _: self._read(Session(site=folder / "site.toml"), self.run),
        )

    def on_help(self) -> None:
        show_help(self.dock)

    def on_set_up(self) -> None:
        import processing

        processing.execAlgorithmDialog("nszd:setup")
        self.on_find_engine()

    def on_find_engine(self) -> None:
        self.worker.program = None
        self.find_engine()
        self._resume()

    def on_check(self) -> None:
        self._with_current_file(self.check)

    def on_run(self) -> None:
        self._with_current_file(self.run)

    def on_cancel(self) -> None:
        self.worker.cancel()

    def exclude(self, source: str, location: str, reason: str, events: list[str] | None) -> None:
        """Leave a location out of a source, in some events or in all, and run again."""
        if self.session.site is None or self.session.shown_results != self.session.results:
            raise engine.EngineError("To exclude a location, open the site file of these results and run it.")

        def go() -> None:
            self.session.exclude(source, location, reason, events or [], self.understood.get("names", {}))
            self.project.setDirty(True)
            self.show_settings()
            self.run()

        self._with_current_file(go)
