"""The paper's two simulation studies. One seed gives them all the same true networks."""

from isingbook import DMH, BayesianIsing, ELasso
from isingbook.cache import Call
from isingbook.study import PaperDesign, run_study

ONE_CHAIN: dict = {"chains": 1, "check_convergence": False}
SAMPLER = DMH(steps_per_respondent=10, proposal_sd=0.5)
ELASSO = {
    "eLasso": ELasso(),
    "eLasso, OR": ELasso(rule="or"),
    "eLasso, gamma 0": ELasso(gamma=0),
    "eLasso, OR, gamma 0": ELasso(gamma=0, rule="or"),
}
SHORT = {"DMH": BayesianIsing(SAMPLER, draws=2_500, warmup=250, **ONE_CHAIN)}
LONG = {"DMH": BayesianIsing(SAMPLER, draws=10_000, warmup=1_000, **ONE_CHAIN)}
DEFAULT = {"HMC": BayesianIsing(draws=300, warmup=100, **ONE_CHAIN)}
FULL_LENGTH = {"HMC": BayesianIsing()}


def study(alpha: float, estimators: dict, replicates: int) -> Call:
    return Call(run_study, PaperDesign(alpha), estimators, replicates, random_state=1)


RECIPES = {
    "simulation-elasso-0": study(0, ELASSO, 500),
    "simulation-elasso-0.5": study(0.5, ELASSO, 500),
    "simulation-dmh-0": study(0, SHORT, 500),
    "simulation-dmh-0.5": study(0.5, SHORT, 500),
    "simulation-hmc-0": study(0, DEFAULT, 100),
    "simulation-hmc-0.5": study(0.5, DEFAULT, 100),
    "simulation-dmh-long-0": study(0, LONG, 20),  # released notebooks load this one
    # Most of these fits came from a faster C copy of DMH's kernel, whose draws are the same. So the
    # stored CPU times are too low, except those of the first 50 data sets.
    "simulation-dmh-full-0": study(0, LONG, 500),
    "simulation-dmh-full-0.5": study(0.5, LONG, 500),
    "simulation-hmc-full-0": study(0, FULL_LENGTH, 12),
    "simulation-hmc-full-0.5": study(0.5, FULL_LENGTH, 12),
}
