"""Figures 1 to 6, which explain the Dirichlet process."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from scipy import stats

from dpseg.paper.processes import restaurant, stick_breaking
from dpseg.report.pictures import BLUE, false_colours
from dpseg.report.plots import titled

_CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]])  # Of the simplex, as it is drawn
_SEAT = {"boxstyle": "circle", "facecolor": "#c9d8f5", "edgecolor": BLUE}


def categorical(rng: np.random.Generator) -> Figure:
    figure = titled("Figure 1. A categorical density is three atoms", 6, 3.6)
    axes, weights, draws = figure.add_subplot(), np.array([0.25, 0.6, 0.15]), 500
    seen = rng.multinomial(draws, weights) / draws
    axes.bar([1, 2, 3], seen, 0.25, color="0.85", label=f"share of {draws} draws")
    axes.stem([1, 2, 3], weights, linefmt=BLUE, markerfmt="^", basefmt=" ", label=r"$\pi_k$")
    axes.set(xticks=[1, 2, 3], xlim=(0.4, 3.6), ylim=(0, 0.7), xlabel="$x$")
    axes.set_ylabel(r"Cat$(x \mid \pi)$")
    axes.legend(frameon=False)
    return figure


def simplex(rng: np.random.Generator) -> Figure:
    figure = titled(r"Figure 2. The simplex $\Delta_3$, with uniform draws", 5.5, 4.8)
    axes = figure.add_subplot(projection="3d")
    axes.add_collection3d(Poly3DCollection([np.eye(3)], alpha=0.2, color=BLUE))
    axes.scatter(*rng.dirichlet(np.ones(3), 300).T, s=4, color=BLUE, depthshade=False)
    axes.set(xlabel=r"$\pi_1$", ylabel=r"$\pi_2$", zlabel=r"$\pi_3$")
    axes.set(xlim=(0, 1), ylim=(0, 1), zlim=(0, 1), xticks=[0, 1], yticks=[0, 1], zticks=[0, 1])
    axes.view_init(25, 35)
    return figure


def dirichlet_densities(rng: np.random.Generator) -> Figure:
    figure = titled(r"Figure 3. Dirichlet densities on $\Delta_3$, with 40 draws of each", 12, 3.2)
    steps = np.linspace(0.005, 0.99, 120)
    grid = np.array([(a, b, 1 - a - b) for a in steps for b in steps if a + b < 0.996])
    choices = [(1, 1, 1), (5, 5, 5), (2, 4, 10), (0.7, 0.7, 0.7)]
    for axes, alpha in zip(figure.subplots(1, 4), choices, strict=True):
        density = stats.dirichlet(alpha).pdf(grid.T)
        top = max(np.quantile(density, 0.99), 4)
        heat = axes.tripcolor(*(grid @ _CORNERS).T, density, shading="gouraud", vmin=0, vmax=top)
        axes.scatter(*(rng.dirichlet(alpha, 40) @ _CORNERS).T, s=3, color="white")
        axes.set(title=rf"$\alpha$ = {alpha}", aspect="equal")
        axes.axis("off")
        figure.colorbar(heat, shrink=0.6)
    return figure


def partition(rng: np.random.Generator) -> Figure:
    figure = titled(
        r"Figure 4. A partition of $\Omega$, and the mass that $G$ gives its parts", 9, 4
    )
    left, right = figure.subplots(1, 2)
    sites, alpha = np.array([[0.2, 0.2], [0.75, 0.15], [0.5, 0.5], [0.15, 0.8], [0.85, 0.8]]), 10
    colours, names = false_colours(5) / 255, [f"$A_{k}$" for k in range(1, 6)]

    def part_of(points: np.ndarray) -> np.ndarray:
        return np.linalg.norm(points[..., None, :] - sites, axis=-1).argmin(axis=-1)

    cells = part_of(np.dstack(np.meshgrid(*[np.linspace(0, 1, 400)] * 2)))
    draws = [stick_breaking(rng, alpha, lambda n: rng.random((n, 2))) for _ in range(300)]
    left.imshow(colours[cells], extent=(0, 1, 0, 1), origin="lower", alpha=0.45)
    left.scatter(*draws[0][1].T, s=1500 * draws[0][0], color="0.2", alpha=0.6, linewidths=0)
    for site, name in zip(sites, names, strict=True):
        left.text(*site, name, size=15, ha="center", va="center")
    left.set(xticks=[], yticks=[], title=rf"the atoms of one $G \sim$ DP({alpha}, uniform)")
    masses = np.array([np.bincount(part_of(atoms), weights, 5) for weights, atoms in draws])
    base = np.bincount(cells.ravel()) / cells.size
    right.bar(names, masses.mean(axis=0), color=colours, alpha=0.6, yerr=masses.std(axis=0))
    spread = np.sqrt(base * (1 - base) / (alpha + 1))
    right.errorbar(np.arange(5) + 0.15, base, spread, fmt="o", color="0.45", label="eqs. 24 and 25")
    right.set(ylabel="$G(A_k)$", title=f"mean and standard deviation of {len(draws)} draws")
    right.legend(frameon=False)
    right.margins(y=0.2)
    return figure


def sticks(rng: np.random.Generator) -> Figure:
    figure = titled(r"Figure 5. Stick-breaking", 10, 4.2)
    panels = figure.subplot_mosaic("Aa;Ab;Ac")
    drawn = {alpha: stick_breaking(rng, alpha, rng.random)[0] for alpha in (1, 3, 15)}
    for name, (alpha, weights) in zip("abc", drawn.items(), strict=True):
        panels[name].bar(np.arange(len(weights))[:40] + 1, weights[:40], color=BLUE)
        panels[name].set(xlim=(0, 41), ylabel=rf"$\pi_k$, $\alpha$ = {alpha}")
    panels["c"].set_xlabel("$k$")
    axes, weights = panels["A"], drawn[3][:6]
    starts, rows = weights.cumsum() - weights, [rf"$\pi_{k}$" for k in range(1, 7)]
    axes.barh(rows, 1 - starts, 0.5, left=starts, color="0.85")
    axes.barh(rows, weights, 0.5, left=starts, color=BLUE)
    axes.set(title=r"the first six breaks for $\alpha$ = 3", xlim=(0, 1))
    axes.invert_yaxis()
    return figure


def chinese_restaurant(rng: np.random.Generator) -> Figure:
    figure = titled(r"Figure 6. The Chinese restaurant process, $\alpha$ = 1", 10, 3.8)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    for place, guests in enumerate([(1, 3, 4), (2, 5), ()]):
        centre = np.array([3.0 * place, 2.0])
        left.add_patch(Circle(tuple(centre), 0.7, fill=False, linestyle="-" if guests else "--"))
        left.text(*centre, rf"$\theta_{place + 1}$" if guests else "new", ha="center", va="center")
        for seat, guest in enumerate(guests):
            angle = np.pi * (seat + 1) / (len(guests) + 1)
            at = centre + 1.1 * np.array([-np.cos(angle), np.sin(angle)])
            left.text(*at, guest, ha="center", va="center", bbox=_SEAT)
        arrow = {"arrowstyle": "->", "shrinkA": 14, "shrinkB": 32}
        left.annotate("", tuple(centre), (3, -1), arrowprops=arrow)
        label = f"{len(guests) or 'α'} / (5 + α)"
        left.text(1.5 * place + 1.5, 0.4, label, ha="center", backgroundcolor="white")
    left.text(3, -1, "6", ha="center", va="center", bbox=_SEAT)
    left.set(xlim=(-1.3, 7.2), ylim=(-1.5, 3.6), aspect="equal")
    left.axis("off")
    customers = np.arange(1, 301)
    for _ in range(12):
        right.plot(
            customers, np.maximum.accumulate(restaurant(rng, 1, 300)) + 1, color="0.75", lw=1
        )
    right.plot(customers, np.cumsum(1 / customers), color=BLUE, label="expected")
    right.set(xlabel="customers", ylabel="tables, in 12 draws")
    right.legend(frameon=False)
    return figure
