"""What is calibrated, and the ways to change that."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu, QWidget

from beamlab.errors import InputError
from beamlab.gui.calibration_guide import CalibrationGuide
from beamlab.gui.controller import Controller
from beamlab.gui.widgets import Complaint, ask_for_files, ask_where_to_save, button, column, hint, plain_label, row
from beamlab.pipeline.calibration_file import load_calibration, save_calibration
from beamlab.pipeline.loading import calibration_frame
from beamlab.reconstruction.calibration import STEPS, Calibration

_KINDS = "Calibration (*.h5)"


class CalibrationForm(QWidget):
    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.controller, self.complaint = controller, Complaint()
        self.state = plain_label(muted=True, wrap=True)
        self.guide: CalibrationGuide | None = None
        self.start = button("Calibrate…", self.open_guide, "Three short steps with the live camera.")
        more, menu = button("Files ▾"), QMenu(self)
        menu.addAction("Load calibration…", lambda: ask_for_files(self, "Load a calibration", self.load, _KINDS))
        for step, label in STEPS.items():
            chosen = partial(self.load_frame, step)
            menu.addAction(f"{label} from a file…", partial(ask_for_files, self, label, chosen))
        menu.addSeparator()
        ask = partial(ask_where_to_save, self, "Save the calibration", "calibration", _KINDS, self.save)
        self._needing_one = [menu.addAction("Save calibration…", ask), menu.addAction("Clear calibration", self.clear)]
        more.clicked.connect(lambda: menu.popup(more.mapToGlobal(more.rect().bottomLeft())))
        self.setLayout(column(self.state, row(self.start, more, gap=4), self.complaint, gap=4))
        controller.changed.connect(self._follow)
        controller.switched.connect(self._switched)

    def open_guide(self) -> None:
        if live := self.controller.live:
            if not (self.guide and self.guide.isVisible()):
                self.guide = CalibrationGuide(live, self)
            self.guide.show()

    def load(self, paths: list[Path]) -> None:
        try:
            self._use(load_calibration(paths[0]))
        except InputError as error:
            self.complaint.tell(error)

    def load_frame(self, step: str, paths: list[Path]) -> None:
        try:
            self._use(self._calibration.with_frame(step, calibration_frame(step, paths[0]), paths[0].name))
        except InputError as error:
            self.complaint.tell(error)

    def save(self, path: Path) -> None:
        try:
            save_calibration(path, self._calibration, self.controller.feed.sources)
            self.controller.told.emit(f"✔ Saved {path}")
        except InputError as error:
            self.complaint.tell(error)

    def clear(self) -> None:
        self._use(Calibration())

    @property
    def _calibration(self) -> Calibration:
        return self.controller.feed.options.calibration

    def _use(self, calibration: Calibration) -> None:
        reading = self.controller.feed.reading
        if reading and reading.frame and reading.result.hologram:
            calibration.check_fit(reading.frame.data.shape)
        self.complaint.tell()
        self.controller.change(calibration=calibration)

    def _follow(self) -> None:
        used = self.controller.feed.used.calibration
        marks = (f"{'✔' if step in used.frames else '○'}\u00a0{step}" for step in STEPS)
        self.state.setText("   ".join(marks))
        self.state.setToolTip(hint("\n".join(f"{label}: {origin}" for label, origin in used.describe().items())))
        self.start.setEnabled(self.controller.live is not None)
        for action in self._needing_one:
            action.setEnabled(bool(self._calibration.frames))

    def _switched(self) -> None:
        self.complaint.tell()
        if self.guide:
            self.guide.close()
