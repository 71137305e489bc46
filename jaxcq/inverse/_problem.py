"""From a scene, its data and what to fit, to an objective and its stages."""

from collections.abc import Sequence
from typing import NamedTuple

from ..model import Padding
from ..scene import Scene
from ._data import Observed
from ._misfits import Misfit
from ._objective import Objective
from ._parameters import Parameter
from ._penalties import Penalty
from ._predictor import Predictor, Stage
from ._sources import eliminated_for
from ._stages import Survey, choose_stages, usual_cutoffs
from ._unknowns import Unknowns


class Setting(NamedTuple):
    """All of a fit but its scene and its unknowns. The fields are the arguments of `fit`."""

    observed: Observed
    misfit: Misfit
    penalties: Sequence[Penalty]
    cutoffs: Sequence[float] | None
    gain: str | None
    delay: str | None
    wavelet: str | None
    tolerance: float | None
    padding: Padding

    def cutoffs_for_shapes(self, scene: Scene) -> Sequence[float]:
        if self.cutoffs is not None:
            return self.cutoffs
        survey = Survey.of(Predictor(scene, Unknowns.of(scene, []), self.observed, self.padding), self.tolerance)
        return usual_cutoffs(survey, self.observed.in_time, for_shapes=True)

    def problem(self, scene: Scene, parameters: Sequence[Parameter]) -> tuple[Objective, list[Stage]]:
        predictor = Predictor(scene, Unknowns.of(scene, parameters), self.observed, self.padding)
        survey, in_time = Survey.of(predictor, self.tolerance), self.observed.in_time
        typical, highest = survey.typical() if in_time else survey.frequencies[0], survey.frequencies[-1]
        eliminated = eliminated_for(scene.source_names, self.delay, self.wavelet, in_time, typical, highest)
        predictor.lead = eliminated.reach if eliminated and in_time else 0.0
        objective = Objective(predictor, self.misfit, self.penalties, self.gain, eliminated)
        return objective, choose_stages(predictor, survey, self.cutoffs)
