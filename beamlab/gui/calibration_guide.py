"""The three steps of a calibration, one after the other, while the camera runs."""

from dataclasses import replace

from PySide6.QtWidgets import QDialog, QLabel, QProgressBar, QWidget

from beamlab.adapters.contract import HOLOGRAM, Frame
from beamlab.adapters.simulation.settings import ARMS
from beamlab.gui.feeds import LiveFeed
from beamlab.gui.jobs import Job
from beamlab.gui.widgets import Complaint, button, column, plain_label, row
from beamlab.pipeline.calibrating import FRAMES, captured
from beamlab.reconstruction.calibration import STEPS, Calibration

_ASKS = {
    "dark": "Block both arms, and press Capture.\n\nThis finds the camera's offset and its pattern.",
    "reference": "Open the reference arm, keep the signal arm blocked, and press Capture.\n\n"
    "This corrects for a reference that is not evenly bright.",
    "flat": "Send a flat wavefront through the signal arm, wider than the beam, and press Capture.\n\n"
    "This corrects for the reference's aberrations. An expanded, collimated beam from a single-mode fibre will do. "
    "Skip this if you have none: a poor one does harm.",
}
_DONE = "Put the beam back, and open both arms. Calibrate again if you change the reference or the exposure."
_SIMULATED = "On the simulator, the arms are set for you."
_HELD = "The exposure is now fixed, since a calibration holds for one exposure only."


class CalibrationGuide(QDialog):
    """Each step takes effect as soon as it is captured. One that is skipped keeps what it had."""

    def __init__(self, feed: LiveFeed, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Calibrate")
        self.feed, self._steps = feed, list(STEPS)
        self._frames: list[Frame] | None = None
        self._simulated = feed.setup.source == "simulator"
        held = feed.setup.values.get("auto_exposure") is True and feed.setup.values.get("exposure") is None
        self.heading, self.ask = QLabel(), plain_label(wrap=True)
        self.complaint, self.progress = Complaint(), QProgressBar(textVisible=False)
        self.capture, self.skip = button("&Capture", self._capture), button("&Skip", self._advance)
        self.heading.setObjectName("title")
        self.progress.setMaximumHeight(6)
        self.capture.setObjectName("primary")
        self.capture.setDefault(True)
        note = plain_label(_SIMULATED if self._simulated else _HELD if held else "", muted=True, wrap=True)
        buttons = row(button("Close", self.reject), None, self.skip, self.capture)
        self.setLayout(column(self.heading, self.ask, None, self.complaint, note, self.progress, buttons, margin=14))
        self.resize(460, 260)
        self._job = Job(self)
        self._job.finished.connect(self._accepted)
        self._job.failed.connect(self._refused)
        feed.shown.connect(self._collect)
        feed.counting = False  # blocked arms are no part of the run
        self._automatic = held
        if held:  # as a fixed time if it is known, so that it outlasts the camera's power
            exposure = feed.reading.frame.exposure if feed.reading and feed.reading.frame else None
            feed.set_values(**{"exposure": exposure} if exposure else {"auto_exposure": False})
        feed.set_running(True)
        self._present()

    @property
    def step(self) -> str | None:
        return self._steps[0] if self._steps else None

    def done(self, result: int) -> None:
        self._frames, self._steps = None, []
        self._job.cancel()
        self._set_arms()
        if self._automatic:  # nothing was captured
            self.feed.set_values(auto_exposure=True, exposure=None)
        self.feed.counting, self._automatic = True, False
        super().done(result)

    def _present(self) -> None:
        step, self._frames = self.step, None
        number = len(STEPS) - len(self._steps) + 1
        self.heading.setText(f"Step {number} of {len(STEPS)}: {STEPS[step]}" if step else "✔ Done")
        self.ask.setText(_ASKS[step] if step else _DONE)
        self.progress.setValue(0)
        self.capture.setEnabled(True)
        self.capture.setVisible(step is not None)
        self.skip.setVisible(step is not None)
        self._set_arms()

    def _set_arms(self) -> None:
        arms = ARMS[self.step] if self.step else "both"
        if self._simulated and self.feed.setup.values["arms"] != arms:
            self.feed.set_values(arms=arms)

    def _capture(self) -> None:
        self.complaint.tell(self.feed.fault)
        if not self.feed.fault:
            self._frames = []
            self.capture.setEnabled(False)
            self.feed.set_running(True)

    def _collect(self) -> None:
        step, frames, reading = self.step, self._frames, self.feed.reading
        if step is None or frames is None or not (reading and reading.frame):
            return
        if reading.frame.kind != HOLOGRAM:
            self._refused("This source gives no holograms, so it needs no calibration.")
            return
        frames.append(reading.frame)
        wanted = 1 if self.feed.setup.adapter.lossless else FRAMES[step]  # files come one at a time, and slowly
        self.progress.setValue(100 * len(frames) // wanted)
        if len(frames) == wanted:
            self._frames, before = None, self.feed.options.calibration
            self._job.start(lambda progress: captured(before, step, frames))

    def _accepted(self, calibration: Calibration) -> None:
        self._automatic = False
        self.feed.set_options(replace(self.feed.options, calibration=calibration))
        self._advance()

    def _refused(self, problem: object) -> None:
        self.complaint.tell(problem)
        self._present()

    def _advance(self) -> None:
        self._job.cancel()
        self._steps = self._steps[1:]
        self._refused(None)
