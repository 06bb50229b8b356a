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
FULL_LENGTH = {"dmh": LONG, "hmc": {"HMC": BayesianIsing()}}

# How many data sets have chains of full length, by method and alpha. Chapter 6 reads these counts
# from the stored runs, so they are set here alone.
FULL_LENGTH_DATA_SETS = {("dmh", 0): 220, ("dmh", 0.5): 220, ("hmc", 0): 12, ("hmc", 0.5): 12}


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
    **{
        f"simulation-{method}-full-{alpha}": study(alpha, FULL_LENGTH[method], count)
        for (method, alpha), count in FULL_LENGTH_DATA_SETS.items()
    },
}
