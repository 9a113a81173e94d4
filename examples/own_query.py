"""A selection rule of one's own: from each group of columns, the one most correlated with the response.

Within a group, the choice is the same for every response u in which the winner's score s·xᵀu beats ±xᵀu for
each of the others. Those are linear constraints on u, and they are all that inference needs to know.
"""

from dataclasses import dataclass

import numpy as np

import bayesel as bs


@dataclass
class BestOfEachGroup:
    groups: list[list[str]]

    def run(self, problem):
        design, response = problem.design, problem.response
        chosen, signs, faces = [], [], []
        for group in self.groups:
            # Columns may have been set aside, or dropped by an earlier stage.
            members = [j for j, name in enumerate(design.names) if name in group]
            if not members:
                continue
            columns = design.columns(members).T
            scores = columns @ response
            best = np.abs(scores).argmax()
            chosen.append(members[best])
            signs.append(np.sign(scores[best]))
            winner, rivals = signs[-1] * columns[best], np.delete(columns, best, axis=0)
            faces += [winner, *(winner - rivals), *(winner + rivals)]
        rates = np.reshape(faces, (-1, len(response)))
        event = bs.Polyhedron(rates=rates, slack=rates @ response)
        return bs.Outcome(chosen, signs, [problem.response_map(chosen, signs, event)])


if __name__ == "__main__":
    X, y = bs.datasets.diabetes()
    query = BestOfEachGroup([["age", "sex"], ["bmi", "bp"], ["s1", "s2", "s3", "s4"], ["s5", "s6"]])
    result = bs.fit(X, y, query, seed=1)
    print(result)
    print(bs.exact.infer(result.selection).summary())
