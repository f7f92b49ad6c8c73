"""Problems whose features are drawn at random, each with the dense matrices of the same problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from random_domains import Box, Mesh, draw_graph
from scipy import linalg, sparse

import fracmg

from spectral import nodal_potential


class EmptyDomainError(Exception):
    """The draw has left too little to solve on."""


@dataclass
class Field:
    given: Any  # to the library
    at: Callable  # the values at the points of a Quadrature
    nodal: Any  # NaN where it has no value at a node
    text: str


def draw_field(rng, domain, ways, low, high):
    """Values between low and high, which the library's quadrature integrates exactly or at the same points."""
    way, element = rng.choice(ways), domain.element
    slope = rng.dirichlet(np.ones(len(domain.size))) * (high - low) / domain.size
    text = f"by {way}, from {low:.3g} to {high:.3g}"

    def linear(*x):
        return low + sum(each * (coordinate - start) for each, coordinate, start in zip(slope, x, domain.lower, strict=True))

    def levels(n):
        return rng.uniform(low, high, n) if rng.random() < 0.4 else np.where(rng.random(n) < rng.choice([0.1, 0.6]), high, low)

    if way == "groups" and domain.groups is not None:
        values = np.r_[0, levels(3)]
        given = {int(group): values[group] for group in np.unique(domain.groups)}
        return Field(given, lambda rule: values[domain.groups[rule.cells], None], np.nan, text)
    if way == "cells" and domain.takes_cells():
        values = levels(np.prod(domain.cell_shape))
        return Field(values.reshape(domain.cell_shape), lambda rule: values[domain.parents[rule.cells], None], np.nan, text)
    if way == "noise" and element.order == 1 or way == "collocated" and element.collocated:
        values = levels(len(domain.x))
        return Field(values.reshape(domain.shape), lambda rule: values[domain.nodes[rule.cells]] @ rule.value.T, values, text)
    if way == "number":
        return Field(high, lambda rule: high, high, f"{high:.3g}")
    given = linear
    if (way == "nodes" or way == "corners" and domain.takes_cells()) and not np.any(domain.period):
        given = linear(*domain.x.T).reshape(domain.shape) if way == "nodes" else linear(*np.moveaxis(domain.corners, -1, 0))
    return Field(given, lambda rule: linear(*np.moveaxis(rule.x, -1, 0)), linear(*domain.x.T), text)


COEFFICIENT = ["number", "function", "nodes", "corners", "cells", "groups", "noise"]


class Problem:
    """A subclass sets K and M over all nodes, `free`, `shape`, the `boundary` values and the load of the `flux`."""

    blur = 2e-15  # the rounding of an eigenvalue of L, relative to the largest

    def __init__(self, rng):
        self.rng, self.log, self.terms = rng, [], {}
        self.rtol = float(rng.choice([1e-6, 1e-6, 1e-6, 1e-4, 1e-8]))
        self.log.append(f"rtol {self.rtol}")

    def diagonalise(self, dimension):
        """The dimension of the null space comes from the topology, since rounding blurs the eigenvalues."""
        inner = np.ix_(self.free, self.free)
        if self.free.sum() < dimension + 2:
            raise EmptyDomainError
        self.eigenvalues, self.modes = linalg.eigh(self.K[inner], self.M[inner])
        self.null = np.arange(len(self.eigenvalues)) < dimension
        self.lowest = max(self.eigenvalues[dimension], 1e-10 * self.eigenvalues[-1])

    def draw_powers(self):
        rng = self.rng
        self.powers = np.array(
            [rng.choice([rng.uniform(0.03, 1), 0.5, 1, 8 ** rng.random() ** 1.5, 2], p=[0.55, 0.1, 0.1, 0.2, 0.05])]
        )
        self.weights = np.ones(1)
        if rng.random() < 0.3:
            self.powers = np.unique(rng.choice([0, 1, *rng.random(2)], 3) + rng.choice([0, 0, 0, -1, rng.uniform(-1, 1.5)]))
            self.weights = rng.choice([0.03, 1, 30], len(self.powers)) * self.lowest ** (self.powers[-1] - self.powers)
        self.log.append(f"powers {self.powers.tolist()}, weights {self.weights.tolist()}")

    def symbol(self, eigenvalues, lowered=0):
        """With `lowered` the positive powers over L, which leave the null space as it is."""
        base = np.where(eigenvalues > 0, eigenvalues, 1)
        pairs = [(p, w) for p, w in zip(self.powers, self.weights, strict=True) if p > 0 or not lowered]
        return sum((w * np.where(eigenvalues > 0, base ** (p - lowered), lowered or p == 0) for p, w in pairs), 0 * base)

    def rate(self):
        """A typical eigenvalue among the slowest, or among the fastest if a power is negative."""
        return self.symbol(np.array([self.lowest]))[0]

    def takes_potential(self):
        return self.powers[0] >= 0 and self.powers[-1] <= 1

    def draw_potential_range(self):
        """Its values lie anywhere from the lowest eigenvalue of the powers to beyond the highest."""
        rng, ends = self.rng, np.sort(self.symbol(np.array([self.lowest, self.eigenvalues[-1]])))
        if rng.random() < 0.15:
            return -ends[0] * rng.uniform(0.1, 2), ends[0] * rng.uniform(0.1, 10)
        high = 10 ** rng.uniform(np.log10(ends[0]) - 1, np.log10(ends[1]) + 1)
        return high * rng.choice([0, 0, 0.01, 0.5]), high

    def settings(self):
        return {"rtol": self.rtol, "remove_mean": True, "powers": self.powers, "weights": self.weights}

    def draw_values(self):
        """Smooth, rough or constant nodal values."""
        choices = [np.cos(self.smooth @ self.rng.uniform(-4, 4, self.smooth.shape[1])), self.rng.normal(size=len(self.K))]
        return [*choices, np.ones(len(self.K))][self.rng.integers(3)]


class OnDomain(Problem):
    def __init__(self, rng):
        super().__init__(rng)
        self.domain = domain = rng.choice([Box, Mesh])(rng)
        with domain.create() as op:
            domain.discretise(op.points)
        self.log.append(str(domain))
        self.shape, self.smooth = domain.shape, (domain.x - domain.lower) / domain.size
        self.tensor = np.eye(len(domain.size))
        self.draw_mask()
        for term in ("diffusion", "reaction", "robin", "boundary_value", "flux"):
            if rng.random() < 0.4:
                self.draw_term(term)
        self.assemble()

    def draw_mask(self):
        rng, domain = self.rng, self.domain
        self.mask, self.edge = np.ones(len(domain.x), bool), rng.choice([None, None, None, "dirichlet", "neumann"])
        if self.edge:
            waves = np.cos(self.smooth @ rng.uniform(-9, 9, (self.smooth.shape[1], 2))).prod(1)
            self.mask = (waves > rng.uniform(-0.6, 0.1)) ^ (
                rng.random(len(waves)) < rng.choice([0, 0.03, 0.1]) / domain.element.order**2
            )
            self.log.append(f"a {self.edge} mask of {self.mask.sum()} nodes")
        self.edge = None if self.mask.all() else self.edge
        self.kept = (np.all if self.edge == "neumann" else np.any)(self.mask[domain.nodes], axis=1)
        self.inside = self.mask & np.isin(np.arange(len(domain.x)), domain.nodes[self.kept])
        self.free, labels = self.inside & ~domain.fixed, domain.components(self.mask)
        self.lone = self.mask & ~np.isin(labels, labels[self.inside | domain.fixed])

    def has_side(self, *conditions):
        return any(condition in conditions and self.kept[face.cells].any() for condition, face in self.domain.sides)

    def draw_term(self, term):
        """Says whether the problem can have it."""
        rng, length = self.rng, self.domain.size.max()
        if term == "diffusion":
            ways, high = COEFFICIENT, rng.choice([1, 1, 1e-4, 1e3])
            low, self.unit = high * rng.choice([0.5, 0.1, 1e-3]), high
        elif term == "reaction":
            ways, high = [*COEFFICIENT, "collocated"], self.diffusivity() / length**2 * 10 ** rng.uniform(-4, 4)
            low = high * rng.choice([0, 0.1])
        elif term == "robin" and self.has_side("robin"):
            ways, high = ["number", "function"], self.diffusivity() / length * 10 ** rng.uniform(-3, 5)
            low = high / 2
        elif term == "boundary_value" and (self.domain.fixed & self.inside).any() and self.edge != "dirichlet":
            ways, low, high = ["number", "function"], -0.5, 1.0
        elif term == "flux" and self.has_side("neumann", "robin"):
            ways, low, high = ["number", "function"], -self.diffusivity() / length, 2 * self.diffusivity() / length
        else:
            return False
        self.terms[term] = draw_field(rng, self.domain, ways, low, high)
        self.log.append(f"{term} {self.terms[term].text}")
        return True

    def diffusivity(self):
        return self.unit if "diffusion" in self.terms else 1.0

    def values(self, term, rule, default=0.0):
        return (self.terms[term].at(rule) if term in self.terms else default) * self.kept[rule.cells, None]

    def at_nodes(self, term):
        return np.broadcast_to(self.terms[term].nodal if term in self.terms else 0.0, len(self.mask))

    def assemble(self):
        domain, cells = self.domain, self.domain.inside
        self.M = domain.mass(cells, self.kept[:, None])
        held = domain.mass(cells, self.values("reaction", cells))
        held += sum(domain.mass(face, self.values("robin", face, 1.0)) for condition, face in domain.sides if condition == "robin")
        self.K = domain.stiffness(self.values("diffusion", cells, 1.0), self.tensor) + held
        self.flux = sum((domain.mass(face, self.values("flux", face)).sum(1) for _, face in domain.sides), np.zeros(len(held)))
        self.boundary = np.where(domain.fixed & self.mask, self.at_nodes("boundary_value"), 0)
        labels = domain.components(self.free, self.kept)
        anchored = np.r_[np.flatnonzero(np.diag(held)), domain.nodes[self.kept & ~self.free[domain.nodes].all(1)].ravel()]
        self.diagonalise(len(set(labels[self.free]) - set(labels[anchored])))

    def draw_potential(self):
        """Spectral elements limit a function in the cells where it changes sign."""
        low, high = self.draw_potential_range()
        ways = ["collocated"] if low < 0 and self.domain.element.collocated else [*COEFFICIENT, "collocated"]
        self.terms["potential"] = draw_field(self.rng, self.domain, ways, low, high)
        self.log.append(f"potential {self.terms['potential'].text}")

    def potential(self):
        return self.domain.mass(self.domain.inside, self.values("potential", self.domain.inside))

    def draw_source(self, scale):
        """What the library is given, its load, and its nodal values."""
        if self.rng.random() < 0.6:
            f = scale * self.draw_values()
            return f.reshape(self.shape), self.M @ f, f
        cells, f = (
            self.domain.inside,
            draw_field(self.rng, self.domain, ["function", "cells", "groups", "corners"], -scale, 2 * scale),
        )
        self.log.append(f"f {f.text}")
        return f.given, self.domain.mass(cells, f.at(cells) * self.kept[:, None]).sum(1), np.broadcast_to(f.nodal, len(self.M))

    def create(self, **changes):
        settings = {term: field.given for term, field in self.terms.items()} | self.settings()
        if self.edge:
            settings |= {"domain": self.mask.reshape(self.shape), "domain_bc": self.edge}
        return self.domain.create(**settings | changes)


class OnMatrices(Problem):
    """A graph, or the matrices of a problem on a domain, with a list of fixed rows."""

    def __init__(self, rng):
        super().__init__(rng)
        if rng.random() < 0.5:
            self.K, dimension = draw_graph(rng)
            self.M, self.free, self.smooth = np.eye(len(self.K)), np.ones(len(self.K), bool), rng.random((len(self.K), 1))
            self.log.append(f"a graph of {len(self.K)} vertices in {dimension} pieces")
            self.blur = 2e-14
        else:
            source = OnDomain(rng)
            self.K, self.M, self.free, self.smooth, dimension = source.K, source.M, source.free, source.smooth, source.null.sum()
            self.M = (
                np.diag(np.diag(self.M)) if rng.random() < 0.3 else np.where(abs(self.M) > 1e-13 * np.diag(self.M).min(), self.M, 0)
            )
            self.K, self.M = (self.K + self.K.T) / 2, (self.M + self.M.T) / 2
            self.log += ["the matrices of", *source.log[1:]]
        self.shape, self.boundary, self.flux = (len(self.K),), np.zeros(len(self.K)), np.zeros(len(self.K))
        self.M = self.M * np.outer(self.free, self.free)
        self.inside, self.mask, self.lone = (np.full(len(self.K), value) for value in (True, True, False))
        self.diagonalise(dimension)

    def draw_potential(self):
        low, high = self.draw_potential_range()
        v = low + (high - low) * self.rng.random(len(self.K)) * (self.rng.random(len(self.K)) < self.rng.choice([0.2, 1]))
        self.terms["potential"] = Field(v, None, v, "")
        self.log.append(f"potential from {low:.3g} to {high:.3g}")

    def at_nodes(self, term):
        return self.terms[term].nodal if term in self.terms else np.zeros(len(self.K))

    def potential(self):
        v, V = self.at_nodes("potential"), np.diag(np.diag(self.M) * self.at_nodes("potential"))
        coupled = self.free & (np.count_nonzero((abs(self.K) + abs(self.M)) * self.free, axis=1) > 1)
        if coupled.any():
            V[np.ix_(coupled, coupled)] = nodal_potential(self.M[np.ix_(coupled, coupled)], v[coupled])
        return V

    def draw_source(self, scale):
        f = scale * self.draw_values()
        return f, self.M @ f, f

    def create(self, **changes):
        settings = {term: field.given for term, field in self.terms.items()} | self.settings() | changes
        K, M = sparse.csr_matrix(self.K), sparse.csr_matrix(self.M + np.diag(~self.free))
        return fracmg.FractionalOperator(K, M, fixed=np.flatnonzero(~self.free), **settings)


def draw_problem(rng):
    problem = (OnDomain if rng.random() < 0.72 else OnMatrices)(rng)
    problem.draw_powers()
    if rng.random() < (0.55 if problem.takes_potential() else 0.03):
        problem.draw_potential()
    return problem
