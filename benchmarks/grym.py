"""CCAMLR's decision rule on 10,000 replicates at 16 gammas, beside the same sums in bare NumPy."""

from math import factorial

from harness import CONFIGS, begin, execute, show, simulation, timed

# isort: split
import numpy as np

REPLICATES, GAMMAS = 10_000, np.linspace(0, 0.15, 16)


def bare_batch(generator: np.random.Generator, count: int = 250) -> tuple[np.ndarray, ...]:
    """The pairs are invented, not fitted, and nothing is checked or kept."""
    M, cv = generator.uniform([0.7, 0.3], [1.0, 0.7], (count, 2)).T[..., None]
    t, ages = np.arange(366) / 365, np.arange(1, 8)[:, None]
    length = 60 * (1 - np.exp(-0.48 * (ages + np.clip((t - 21 / 365) / (114 / 365), 0, 1))))
    mature, selected = (
        np.clip(0.5 + (length - generator.uniform(low, low + 5, (count, 1, 1))) / width, 0, 1)
        for low, width in ((32, 6), (30, 11))
    )
    phi = (selected.cumsum(axis=-1) - selected / 2) / 365
    weight = 2.236e-6 * length**3.314 * np.exp(-M[..., None] * t)
    caught, spawning, y, b = selected * weight, (mature * weight)[..., 75:138], [], []
    for j in range(14):
        y.append(caught.mean(axis=-1) / factorial(j))
        b.append(spawning.mean(axis=-1) / factorial(j))
        caught, spawning = caught * (0.5 - phi), spawning * (0.5 - phi[..., 75:138])
    y, b, decay = np.stack(y, axis=-1), np.stack(b, axis=-1), np.exp(-M * np.arange(7))
    s = decay[:, 1:].sum(axis=1, keepdims=True)

    def recruits(size: int) -> np.ndarray:
        x = generator.beta(1 / s + (1 + 1 / s) / cv**2, 2 + (1 + s) / cv**2, (count, size))
        return s * x / (1 - x)

    ssb0 = np.median(
        recruits(7000).reshape(count, 1000, 7) @ (decay * b[..., 0])[..., None], axis=1
    )
    first, future = recruits(7) * decay, recruits(20)
    survey = (first * weight[..., 92:107].mean(axis=-1)).sum(axis=1, keepdims=True)
    catch = GAMMAS * survey * generator.lognormal(-0.065, 0.361, (count, 1))
    numbers = np.repeat((first * np.exp(-M))[:, None], len(GAMMAS), axis=1)
    ssb = lowest = (first * b[..., 0]).sum(axis=1, keepdims=True) + 0 * catch
    for year in range(20):
        young = future[:, year, None] * np.minimum(1, ssb / (0.2 * ssb0))
        numbers, f = np.concatenate([young[..., None], numbers[..., :-1]], axis=-1), 0 * catch
        yields = numbers @ y
        for _ in range(6):  # Newton's method
            terms = yields * f[..., None] ** np.arange(14)
            value, slope = f * terms.sum(axis=-1), terms @ np.arange(1, 15)
            f = np.minimum(f + (catch * np.exp(f / 2) - value) / (slope - value / 2), 1.5)
        ssb = np.exp(-f / 2) * ((numbers @ b) * f[..., None] ** np.arange(14)).sum(axis=-1)
        numbers = numbers * np.exp(-M[..., None] - f[..., None] * phi[:, None, :, -1])
        lowest = np.minimum(lowest, ssb)
    return lowest < 0.2 * ssb0, ssb, ssb0


if __name__ == "__main__":
    begin()
    generator = np.random.default_rng(0)
    bare = timed(lambda: [bare_batch(generator) for _ in range(REPLICATES // 250)], 1)
    show("bare NumPy, seconds", bare)
    for options, title in ((["--workers", 1], "one core"), ([], "all cores")):
        whole = execute(*simulation("tune", CONFIGS / "krill_gamma.yaml", *options)).seconds
        show(f"mse tune on {title}, with fitted pairs and the winner's run, seconds", whole)
        show("  over bare NumPy", whole / bare, "at most 3")
