"""Tune the classic GA with Optuna (pip install optuna), at an equal budget for every trial."""

import numpy as np
import optuna

import gpuga

TRAINING, HELD_OUT = np.random.default_rng(1).random((2, 8, 40, 2))  # 8 problems of 40 cities each


def mean_length(problems, **settings):
    results = gpuga.solve_many(problems, crossover="ox", evaluations=10_000, seed=1, **settings)
    return float(np.mean(results.lengths))


def try_settings(trial):
    return mean_length(
        TRAINING,
        population=trial.suggest_int("population", 8, 512, log=True),
        mutation_rate=trial.suggest_float("mutation_rate", 0, 1),
        survival=trial.suggest_categorical("survival", ["generational", "plus"]),
    )


def tune(trials=25):
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=1))
    study.optimize(try_settings, trials)
    return study.best_params


if __name__ == "__main__":
    best = tune()
    # The best trial's own score is optimistic, so judge its settings on other problems.
    print(f"{best}: {mean_length(HELD_OUT, **best):.2f}; defaults: {mean_length(HELD_OUT):.2f}")
