"""Everything but its settings that shapes a model's results. A model stores all of it."""

from sgdlm.model.activity import ActivityParameters
from sgdlm.model.covariance.blend import BlendParameters
from sgdlm.model.covariance.breaks import BreakParameters
from sgdlm.model.covariance.calibration import CalibrationParameters
from sgdlm.model.covariance.common import CommonParameters
from sgdlm.model.covariance.lags import LagParameters
from sgdlm.model.covariance.pool import PoolParameters
from sgdlm.model.covariance.relations import RelationParameters
from sgdlm.model.covariance.shaping import ShapeParameters
from sgdlm.model.graph.parameters import BlockParameters, GraphParameters
from sgdlm.model.inputs import InputParameters
from sgdlm.model.predictive.parameters import HorizonParameters
from sgdlm.model.stress import StressParameters
from sgdlm.versions import Record


class Parameters(Record):
    """One record for each component, or None for one that a version does without."""

    inputs: InputParameters = InputParameters()
    activity: ActivityParameters = ActivityParameters()
    graph: GraphParameters = GraphParameters()
    blocks: BlockParameters | None = BlockParameters()
    blend: BlendParameters = BlendParameters()
    pool: PoolParameters | None = PoolParameters()
    common: CommonParameters | None = CommonParameters()
    lags: LagParameters | None = LagParameters()
    breaks: BreakParameters | None = BreakParameters()
    calibration: CalibrationParameters | None = CalibrationParameters()
    relations: RelationParameters | None = RelationParameters()
    shape: ShapeParameters | None = ShapeParameters()
    horizon: HorizonParameters = HorizonParameters()
    stress: StressParameters = StressParameters()
