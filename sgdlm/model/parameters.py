"""Everything but its settings that shapes a model's results. A model stores all of it."""

from sgdlm.model.activity import ActivityParameters
from sgdlm.model.covariance.blend import BlendParameters
from sgdlm.model.graph.parameters import GraphParameters
from sgdlm.model.inputs import InputParameters
from sgdlm.model.predictive.parameters import HorizonParameters
from sgdlm.model.stress import StressParameters
from sgdlm.versions import Record


class Parameters(Record):
    """One record for each component."""

    inputs: InputParameters = InputParameters()
    activity: ActivityParameters = ActivityParameters()
    graph: GraphParameters = GraphParameters()
    blend: BlendParameters = BlendParameters()
    horizon: HorizonParameters = HorizonParameters()
    stress: StressParameters = StressParameters()
