"""`posterior.seqreg`: the public methods, which document and pass on to the private code."""

from .checks import Checks
from .differences import Differences
from .moments import Moments
from .outputs import Outputs


class Answers(Outputs, Moments, Differences, Checks):
    """`posterior.seqreg`. Weights are normalised again, so a selection of particles works too.

    With several channels, `mean`, `variance`, `band` and the exports have them all. Any other
    answer is of the first, unless another is selected: `posterior.sel(channel="knee").seqreg`.
    """
