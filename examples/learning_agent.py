"""The paper's learning agent: a firm that knows its costs only from noisy trials.

It responds to its estimates, and states how wrong they can make it. Algorithm 2 asks for ever
smaller errors, and the firm runs more trials until it can meet them.
"""

import numpy as np

import minep_core as minep

QUANTITIES = np.arange(11.0)
NOISE = 3.0  # no trial is further than this from the true cost


def true_cost(quantity):
    return 2 * quantity + 0.4 * quantity**1.5


def revenue(quantity, profile):
    return quantity * (30 - quantity - profile["rival"][0])


class Learner:
    """Keeps, for each quantity, the interval of costs that agrees with all trials so far."""

    def __init__(self, seed=0):
        self.generator, self.trials = np.random.default_rng(seed), 0
        self.low, self.high = np.zeros(len(QUANTITIES)), np.full(len(QUANTITIES), 1000.0)

    def run_trial(self):
        seen = true_cost(QUANTITIES) + self.generator.uniform(-NOISE, NOISE, len(QUANTITIES))
        self.low = np.maximum(self.low, seen - NOISE)
        self.high = np.minimum(self.high, seen + NOISE)
        self.trials += 1

    def respond(self, request):
        penalties = np.array([request.penalty([quantity]) for quantity in QUANTITIES])
        known = revenue(QUANTITIES, request.profile) - penalties
        for _ in range(200):
            self.run_trial()
            choice = np.argmax(known - self.high)
            hoped = np.delete(known - self.low, choice).max()  # the most any other choice can earn
            error = max(hoped - (known - self.high)[choice], 0.0)
            if error <= request.gap:
                break
        return [QUANTITIES[choice]], error


def profit(profile):
    """The truth, with which minep evaluates strategies. The learner never calls it."""
    (quantity,) = profile["learner"]
    return revenue(quantity, profile) - true_cost(quantity)


learner = Learner()
whole = {"sense": "max", "upper": 10, "integer": True}
game = minep.Game(
    [
        minep.FunctionPlayer("learner", 1, objective=profit, respond=learner.respond, **whole),
        minep.Player("rival", [25.5], quadratic={"rival": [[-1]], "learner": [[-1]]}, **whole),
    ],
    name="learning",
)

if __name__ == "__main__":
    result = minep.solve(game, method="inexact-proximal", tau=10, delta="geometric", eps=0.01)
    print(result.status, result.profile, f"after {learner.trials} trials")
    print("The proof rests on the word of:", *result.trusted)
