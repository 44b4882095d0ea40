"""The whole panel, used with Qt's test tools as a person would use it. SCREENSHOTS names a folder for pictures."""

import os
import time

import qgis.core as q
import qgis.utils
from qgis import gui
from qgis.PyQt import QtCore, QtGui, QtWidgets
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

project = q.QgsProject.instance()


class Window(QtWidgets.QMainWindow):
    """The part of QGIS's window that the plugin uses, with a real map and a real layer tree."""

    def __init__(self):
        super().__init__()
        self.canvas, self.tree, self.bar = gui.QgsMapCanvas(), gui.QgsLayerTreeView(), self.addToolBar("Plugins")
        self.model = q.QgsLayerTreeModel(project.layerTreeRoot())
        self.tree.setModel(self.model)
        self.bridge = gui.QgsLayerTreeMapCanvasBridge(project.layerTreeRoot(), self.canvas)
        self.setCentralWidget(self.canvas)
        self.resize(1100, 800)
        self.show()

    def mainWindow(self):
        return self

    def mapCanvas(self):
        return self.canvas

    def layerTreeView(self):
        return self.tree

    def setActiveLayer(self, layer):
        self.tree.setCurrentLayer(layer)

    def addToolBarIcon(self, action):
        self.bar.addAction(action)

    def addPluginToMenu(self, name, action):
        self.menuBar().addAction(action)


class User:
    def __init__(self):
        self.plugin, self.clicks, self.opened = qgis.utils.plugins["nszd_gis_qgis"], 0, []
        if self.plugin.panel is None:
            self.plugin.iface = Window()
            self.plugin.initGui()
        self.panel, self.dock = self.plugin.panel, self.plugin.panel.dock
        QtGui.QDesktopServices.openUrl = lambda url: self.opened.append(url.toLocalFile()) or True
        self.hidden_at_first = not self.dock.isVisible()
        [button] = [
            button
            for button in self.plugin.iface.mainWindow().findChildren(QtWidgets.QToolButton)
            if button.defaultAction() is self.plugin.actions[0]
        ]
        self.click(button)
        self.wait()

    def click(self, widget):
        assert widget.isVisible() and widget.isEnabled(), self.says()
        self.clicks += 1
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton)

    def press(self, text):
        buttons = self.dock.findChildren(QtWidgets.QAbstractButton)
        found = [button for button in buttons if button.text().rstrip("…") == text and button.isVisible()]
        assert found, (text, self.says())
        self.click(found[0])

    def wait(self, until=None):
        deadline = time.monotonic() + 240
        while not (until() if until else not self.panel.worker.jobs):
            assert time.monotonic() < deadline and self.panel.worker.jobs, self.says()
            QTest.qWait(20)
        QTest.qWait(20)

    def says(self):
        return "\n".join(label.text() for label in self.dock.findChildren(QtWidgets.QLabel) if label.isVisible())

    def picture(self, name):
        if os.environ.get("SCREENSHOTS"):
            QTest.qWait(900)
            self.plugin.iface.mainWindow().grab().save(f"{os.environ['SCREENSHOTS']}/{name}.png")

    def drop(self, *files):
        data = QtCore.QMimeData()
        data.setUrls([QtCore.QUrl.fromLocalFile(str(file)) for file in files])
        how = (Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
        QtWidgets.QApplication.sendEvent(self.dock, QtGui.QDragEnterEvent(QtCore.QPoint(50, 50), *how))
        QtWidgets.QApplication.sendEvent(self.dock, QtGui.QDropEvent(QtCore.QPointF(50, 50), *how))
        self.wait(lambda: not self.panel.worker.busy)

    def add_files(self, *files):
        QtWidgets.QFileDialog.getOpenFileNames = lambda *_: ([str(file) for file in files], "")
        self.press("Add files")
        self.wait(lambda: not self.panel.worker.busy)

    def add_every_layer(self):
        def tick():
            chooser = QtWidgets.QApplication.activeModalWidget()
            for row in range(chooser.list.count()):
                chooser.list.item(row).setCheckState(Qt.CheckState.Checked)
            chooser.accept()

        QtCore.QTimer.singleShot(0, tick)
        self.press("Add layers")
        self.wait(lambda: not self.panel.worker.busy)

    def field(self, *key):
        [page] = [page for page in self.dock.pages if key[0] in page.fields]
        number, tabs = self.dock.pages.index(page), self.dock.tabs.tabBar()
        if tabs.currentIndex() != number:
            self.clicks += 1
            QTest.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=tabs.tabRect(number).center())
        return page.fields[key[0]].reveal(list(key[1:]))

    def type(self, text, *key):
        edit = self.field(*key).findChild(QtWidgets.QLineEdit)
        self.clicks += 1
        edit.setFocus()
        edit.selectAll()
        QTest.keyClicks(edit, text)
        QTest.keyClick(edit, Qt.Key.Key_Return)

    def run(self):
        self.press("Run")
        self.wait()
        return self.says()

    def marks(self):
        tabs = self.dock.tabs.tabBar()
        return {tabs.tabText(number): tabs.tabData(number) for number in range(tabs.count()) if tabs.tabData(number)}


def terminal(folder):
    """From raw files to the report; then a cancelled run, and the project closed and opened."""
    user = User()
    seen = {"hidden_at_first": user.hidden_at_first, "empty": user.says()}
    user.picture("empty")
    for name in ("cover", "footprint"):
        project.addMapLayer(q.QgsVectorLayer(str(folder / f"{name}.geojson"), name, "ogr"))
    user.add_files(folder / "efflux.csv", folder / "collars.csv")
    user.add_every_layer()
    user.wait()
    seen["drafted"], seen["marks"] = user.panel.session.settings.copy(), user.marks()
    user.picture("drafted")
    user.type("EPSG:2232", "crs")
    user.type("decane", "lnapl", "hydrocarbon")
    user.type("0.82", "lnapl", "density")
    user.picture("product")
    seen["result"] = user.run()
    user.picture("result")
    user.press("Word report")
    seen["opened"], seen["site"] = user.opened, str(user.panel.session.site)

    layers_before, summary = sorted(project.mapLayers()), user.panel.session.results / "summary.json"
    written = summary.stat().st_mtime_ns
    user.press("Run")
    user.wait(lambda: user.dock.progress.value() > 0)
    user.picture("running")
    user.press("Cancel")
    user.wait()
    seen["cancelled"] = user.says()
    valid = all(layer.isValid() for layer in project.mapLayers().values())
    seen["untouched"] = valid and (sorted(project.mapLayers()), summary.stat().st_mtime_ns) == (layers_before, written)

    project.write(str(folder / "site.qgs"))
    project.clear()
    seen["closed"] = user.says()
    project.read(str(folder / "site.qgs"))
    user.wait(lambda: not user.panel.worker.busy)
    seen["reopened"], seen["reopened_settings"] = user.says(), user.panel.session.settings
    user.panel.close()
    return seen


def thermal(folder):
    """Raw temperatures, whose conductivity the panel must ask for, with a footprint that is only in memory."""
    user = User()
    footprint = q.QgsVectorLayer(str(folder / "footprint.geojson")).materialize(q.QgsFeatureRequest())
    footprint.setName("footprint")
    project.addMapLayer(footprint)
    user.add_every_layer()
    user.drop(folder / "temperatures.csv")
    user.wait()
    labels = user.field("data", 0, "conductivity").findChildren(QtWidgets.QLabel, "problem")
    seen = {"beside_field": [label.text() for label in labels], "marks": user.marks()}
    user.picture("problem")
    user.type("1.5", "data", 0, "conductivity")
    user.type("EPSG:26915", "crs")
    footprint.startEditing()
    for feature in footprint.getFeatures():
        footprint.changeGeometry(feature.id(), q.QgsGeometry.fromRect(q.QgsRectangle(480000, 4430000, 480080, 4430025)))
    seen["result"], seen["site"] = user.run(), str(user.panel.session.site)
    user.picture("thermal")
    return seen


def existing(folder):
    """A site file that was written by hand, and is edited by hand while it is open."""
    user, site = User(), folder / "site.toml"
    before = site.read_bytes()
    user.drop(site)
    user.type("Renamed", "name")
    seen = {"untouched_by_edits": site.read_bytes() == before}
    site.write_text(site.read_text() + "# Added in Notepad.\n")

    def answer(text):
        box = QtWidgets.QApplication.activeModalWidget()
        seen["asked"] = box.text()
        next(button for button in box.buttons() if text in button.text()).click()

    QtCore.QTimer.singleShot(0, lambda: answer("Cancel"))
    user.run()
    seen["untouched_by_cancel"] = "Renamed" not in site.read_text()
    QtCore.QTimer.singleShot(0, lambda: answer("Keep"))
    user.run()
    seen["first"] = user.says()
    user.dock.locations_clicked.emit([os.environ["COLLAR"]])
    user.press("Exclude selected collar")
    dialog = user.dock.results.dialog
    QTest.keyClicks(dialog.findChild(QtWidgets.QLineEdit), "collar cracked")
    dialog.accept()
    user.wait()
    seen["second"] = user.says()
    return seen


def no_engine(folder):
    user = User()
    user.picture("no-engine")
    user.press("Help")
    [page] = user.dock.findChildren(QtWidgets.QTextBrowser)
    return {"says": user.says(), "offers_set_up": user.dock.set_up_button.isVisible(), "help": page.toPlainText()}
