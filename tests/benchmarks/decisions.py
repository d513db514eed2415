"""What the lifetime and the decisions cost, in runs of the same model: python -m tests.benchmarks.decisions [NAME ...]

With the name `enumeration`, it holds the plans of 200 random levees against quadrature of all their plans.
"""

import sys
import time

import bnlevee
from bnlevee.model.loading import from_text
from tests.benchmarks.scale import kept, zutphen_like
from tests.planned_levees import PlannedLevee
from tests.support import shipped, stored

COV = 0.05
STAKES = """
consequences: {damage: {formula: 500, combine: max}, lives: {formula: 10, combine: sum}}
economics: {damage: damage, discount_rate: 0.03, horizon: 100}
"""
RIVER_MEASURES = """measures:
  raise: {set: {crest: {mean: 9.9}}, cost_per_km: 1}
  berm: {set: {L: {mean: 130}}, cost_per_km: 1.5}
  wide_berm: {set: {L: {mean: 170}}, cost_per_km: 2.5}
  berm_and_raise: {set: {L: {mean: 130}, crest: {mean: 9.9}}, cost_per_km: 2.3}
  rebuild: {set: {L: {mean: 200}, crest: {mean: 10.2}}, cost_per_km: 5}
"""
BERMS = "measures:\n" + "".join(
    f"  berm_{length}: {{set: {{L: {{mean: {length}}}}}, cost_per_km: {(length - 45) / 20}}}\n"
    for length in (60, 70, 80, 95, 110)
)
BOREHOLES = "investigations: {borehole: {reads: {d: 0.15}, where: {every: 54}, cost: 0.01}}\n"


def decided(text, *more):
    return from_text("".join((text, STAKES, *more)), "m.yaml")


def partly_lasting(name):
    """Twenty Zutphen-like segments under a rising river, in which one field keeps 70% from year to year."""
    text = zutphen_like(20).partition("observations:")[0].replace("7.36", "7.36 + 0.004 * (year - 2025)")
    text = text.replace(f"\n  {name}:\n", f"\n  {name}:\n    time: {{correlation: 0.7}}\n")
    return from_text(text + "years: {from: 2025, to: 2124}\n", "m.yaml")


def twelve_segments(failure):
    """Its formula may use the date `T` of some works, and `reserve`, which stands for a function of the user's."""
    model = f"""
bnlevee: 1
years: {{from: 2025, to: 2124}}
nodes:
  h: {{distribution: {{type: gumbel, location: 3 + 0.004 * (year - 2025), scale: 0.25}}, scope: system, time: varying}}
  R: {{distribution: {{type: lognormal, mean: 7.5, cv: 0.08}}, autocorrelation: {{type: gaussian, length: 200}}}}
  T: {{distribution: {{type: normal, mean: 2060, sd: 5}}, scope: segment}}
failure: {failure}
segments: { {f"s{i}": {"length": 500 + 37 * i} for i in range(12)} }
"""
    return from_text(model, "m.yaml", {"reserve": bnlevee.vectorised(lambda load, strength: strength - load)})


def sea_dike(model_factor):
    """Its waves are tied to the water level, so that neither is integrated. `model_factor` is the cv of that."""
    model = f"""
bnlevee: 1
years: {{from: 2025, to: 2124}}
nodes:
  h: {{distribution: {{type: gumbel, location: 3 + 0.004 * (year - 2025), scale: 0.15}}, scope: system, time: varying}}
  H: {{distribution: {{type: lognormal, mean: 1, cv: 0.25}}, scope: system, time: varying}}
  R: {{distribution: {{type: lognormal, mean: 8, cv: 0.08}}, autocorrelation: {{type: gaussian, length: 200}}}}
  m: {{distribution: {{type: lognormal, mean: 1, cv: {model_factor}}}, scope: system}}
arcs: [{{from: h, to: H, rank_correlation: 0.6}}]
failure: h + 0.8 * H > m * R
segments: { {f"s{i}": {"length": 500 + 37 * i} for i in range(12)} }
"""
    return from_text(model, "m.yaml")


CASES = {
    "lifetime, a field": (bnlevee.lifetime, lambda: stored("life_field")),
    "lifetime, wind": (bnlevee.lifetime, lambda: stored("life_wind")),
    "lifetime, settling": (bnlevee.lifetime, lambda: stored("life_settling")),
    "lifetime, a partly lasting permeability": (bnlevee.lifetime, lambda: partly_lasting("k")),
    "lifetime, a partly lasting aquifer": (bnlevee.lifetime, lambda: partly_lasting("D0")),
    "lifetime, works": (bnlevee.lifetime, lambda: twelve_segments("h > R - 0.6 * (year > T and year < T + 2)")),
    "lifetime, a step": (bnlevee.lifetime, lambda: twelve_segments("h > R - 0.6 * (year > T)")),
    "lifetime, tied waves": (bnlevee.lifetime, lambda: sea_dike(0.03)),
    "lifetime, a model factor": (bnlevee.lifetime, lambda: sea_dike(0.15)),
    "lifetime, a function": (bnlevee.lifetime, lambda: twelve_segments("reserve(h, R) < 0")),
    "lifetime, the trajectory": (bnlevee.lifetime, lambda: shipped("trajectory")),
    "risk, river_10": (bnlevee.risk, lambda: decided(kept("river_10"))),
    "risk, the trajectory": (bnlevee.risk, lambda: shipped("trajectory")),
    "optimise, 50 Zutphen-like segments": (bnlevee.optimise, lambda: decided(zutphen_like(50), BERMS)),
    "optimise, river_50": (bnlevee.optimise, lambda: decided(kept("river_50"), RIVER_MEASURES)),
    "optimise, the trajectory": (bnlevee.optimise, lambda: shipped("trajectory")),
    "investigate, river_10": (bnlevee.investigate, lambda: decided(kept("river_10"), RIVER_MEASURES, BOREHOLES)),
    "investigate, the trajectory": (bnlevee.investigate, lambda: shipped("trajectory")),
}


def timed(question, model, **options):
    start = time.process_time()
    answer = question(model, cov=COV, **options)
    return answer, time.process_time() - start


def usual_run(question, make):
    """A lifetime stands for runs of all its years, so it is held against the mean of the first, middle and last."""
    if question is not bnlevee.lifetime:
        return timed(bnlevee.run, make())[1]
    first, last = make().years.from_, make().years.to
    return sum(timed(bnlevee.run, make(), year=year)[1] for year in (first, (first + last) // 2, last)) / 3


def enumeration():
    """A plan within the sampling error of the standard cannot be shown to meet it, so such a miss is counted apart."""
    same = close = wrong = economic = 0
    for seed in range(200):
        levee = PlannedLevee(seed)
        found = bnlevee.optimise(levee.model(), seed=seed)
        meets = levee.pfs[levee.number_of(found.standard)] <= levee.standard
        if meets and found.standard.cost <= levee.cheapest(levee.standard) + 1e-9:
            same += 1
        elif meets and found.standard.cost <= levee.cheapest(0.95 * levee.standard) + 1e-9:
            close += 1
        else:
            wrong += 1
        economic += levee.totals[levee.number_of(found.economic)] <= 1.005 * levee.totals.min()
    print(f"The cheapest plan: {same} the same, {close} beaten by one within 5% of the standard, {wrong} others")
    print(f"The least total: {economic} within 0.5%")


def main():
    bnlevee.run(shipped("length_effect"), cov=0.1)
    for name in sys.argv[1:] or [*CASES, "enumeration"]:
        if name == "enumeration":
            enumeration()
            continue
        question, make = CASES[name]
        run, (answer, seconds) = usual_run(question, make), timed(question, make())
        state = "" if answer.converged else ", NOT CONVERGED"
        print(
            f"{name}: {seconds:.1f} s, or {seconds / run:.1f} runs; {answer.evaluations:,} samples{state}", flush=True
        )


if __name__ == "__main__":
    main()
