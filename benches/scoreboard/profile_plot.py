"""Draw performance profiles (Dolan and Moré, 2002) as one SVG."""

from __future__ import annotations

import math

Costs = dict[str, list[float]]  # for each solver, its cost on each problem; infinite if it failed

COLOURS = ("#0b62a4", "#c8711c", "#555555")
DASHES = ("none", "7 3", "2 3")
WIDTH, HEIGHT, LEFT, TOP = 320, 190, 62, 72
COLUMN, ROW = WIDTH + 75, HEIGHT + 80
OCTAVES = 8


def text(x: float, y: float, words: str, anchor: str = "middle", style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" {style}>{words}</text>'


def stroke(index: int) -> str:
    return f'fill="none" stroke="{COLOURS[index]}" stroke-width="2" stroke-dasharray="{DASHES[index]}"'


def curve(costs: list[float], least: list[float]) -> str:
    """The share of problems solved within a given factor of the least cost, as a staircase."""
    octaves = sorted(math.log2(cost / best) for cost, best in zip(costs, least) if math.isfinite(cost))
    corners = {}
    for rank, octave in enumerate(octaves, 1):
        if octave <= OCTAVES:
            corners[round(WIDTH * octave / OCTAVES)] = HEIGHT * (1 - rank / len(costs))
    return f"M0 {HEIGHT}" + "".join(f"H{x}V{y:.1f}" for x, y in corners.items()) + f"H{WIDTH}"


def panel(title: str, costs: Costs) -> list[str]:
    parts = [text(WIDTH / 2, -10, title, style='font-weight="bold"')]
    for quarter in range(5):
        x, y = WIDTH * quarter / 4, HEIGHT * quarter / 4
        parts.append(f'<path d="M{x} 0V{HEIGHT}M0 {y}H{WIDTH}" stroke="#dddddd"/>')
        parts.append(text(x, HEIGHT + 16, str(2 ** (OCTAVES * quarter // 4))))
        parts.append(text(-6, y + 4, f"{100 - 25 * quarter}%", "end"))
    parts.append(text(WIDTH / 2, HEIGHT + 34, "within this factor of the best solver"))
    parts.append(text(-HEIGHT / 2, -44, "problems solved", style='transform="rotate(-90)"'))
    least = [min(row) for row in zip(*costs.values())]
    return parts + [f'<path d="{curve(own, least)}" {stroke(k)}/>' for k, own in enumerate(costs.values())]


def draw(panels: dict[str, Costs]) -> str:
    """Two panels to a row, under one legend."""
    width, height = 2 * COLUMN + 10, TOP + ROW * math.ceil(len(panels) / 2) - 30
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        'font-family="sans-serif" font-size="12">',
        f'<rect width="{width}" height="{height}" fill="white"/>',
    ]
    for k, name in enumerate(next(iter(panels.values()))):
        x = 170 + 180 * k
        parts += [f'<path d="M{x} 22h32" {stroke(k)}/>', text(x + 38, 26, name, "start")]
    for k, (title, costs) in enumerate(panels.items()):
        place = f"{LEFT + COLUMN * (k % 2)} {TOP + ROW * (k // 2)}"
        parts += [f'<g transform="translate({place})">', *panel(title, costs), "</g>"]
    return "\n".join([*parts, "</svg>\n"])
