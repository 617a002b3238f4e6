"""The cost of traits, lifetimes, merges and splits, and how it grows with the population.

Run: python benchmarks/jumps.py
"""

from engine import LIFE_S, cpu_seconds, crowd, warmed_up
from timing import spread

FRAMES = 30
LIFETIME = {
    "kind": "lifetime",
    "species": "a",
    "duration_s": {"kind": "gamma", "mean": LIFE_S, "shape": 2},
}
MERGE = {"kind": "merge", "species": "a", "within_um": 0.2, "rate_per_pair_s": 0.5}
SPLIT = {"kind": "split", "species": "a", "rate_per_particle_s": 0.2, "min_size": 1.4}


def variants(particles):
    plain = crowd(particles, FRAMES)
    birth, death = plain["rules"]
    return {
        "births and deaths": plain,
        "with traits": plain | {"traits": {"a": {"lifetime_exponent": 1}}},
        "with gamma lifetimes": plain | {"rules": [birth, LIFETIME]},
        "with merges and splits": plain | {"rules": [birth, death, MERGE, SPLIT]},
    }


def main():
    few, many = (
        {name: cpu_seconds(warmed_up(data), 3) for name, data in variants(particles).items()}
        for particles in (1000, 10_000)
    )
    print("| 10,000 particles | s | × births and deaths | × 1,000 particles |\n|---|---|---|---|")
    for name, took in many.items():
        figures = took, took / many["births and deaths"], took / few[name]
        print(f"| {name} |", " | ".join(spread(values, 2) for values in figures), "|")


if __name__ == "__main__":
    main()
