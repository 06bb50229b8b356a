"""Simulation-based calibration of the samplers, and interval coverage at 70 items."""

from isingbook import DMH, HMC, BayesianIsing, IsingModel, Langevin, SpikeSlab
from isingbook.cache import Call, cached_fit
from isingbook.calibration import calibrate
from isingbook.samplers import Sampler
from isingbook.study import FixedDesign, run_study

# The paper's slab has an sd of about 15, which makes some item constant in most data sets.
TAME = SpikeSlab(omega_scale=5)


def calibration(sampler: Sampler, prior: SpikeSlab, draws: int, replicates: int) -> Call:
    estimator = BayesianIsing(
        sampler, prior, draws=draws, warmup=100, chains=1, check_convergence=False
    )
    return Call(calibrate, estimator, p=5, n=200, replicates=replicates, random_state=1)


def korean_coverage() -> Call:
    # The truth is one posterior draw. The posterior mean would flatter the intervals: its small
    # weights are already shrunk towards 0, where the prior puts the intervals anyway.
    posterior = cached_fit("korean-reference", BayesianIsing(random_state=1), "korean").posterior_
    design = FixedDesign(IsingModel.from_theta(posterior.draws[0, -1]), n=3784)
    estimator = BayesianIsing(Langevin(), draws=200, warmup=60, chains=1, check_convergence=False)
    return Call(run_study, design, {"Langevin": estimator}, replicates=6, random_state=1)


RECIPES = {
    "calibration-hmc": calibration(HMC(), TAME, 285, 200),
    "calibration-langevin": calibration(Langevin(), TAME, 285, 200),
    "calibration-dmh": calibration(DMH(steps_per_respondent=1), TAME, 950, 100),
    "calibration-hmc-wide-slab": calibration(HMC(), SpikeSlab(), 285, 60),
    "calibration-hmc-wide-slab-long": calibration(HMC(), SpikeSlab(), 2_850, 60),
    "korean-coverage": korean_coverage,
}
