"""The peers' side of `peers`, run in their own environment: python peer_work.py PEER FOLDER"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

PATHS = 200_000


def pyliferisk(book: dict[str, np.ndarray]) -> Callable[[], float]:
    import pyliferisk as life

    columns = ("female", "rating", "endowment", "age", "duration", "term", "sum_insured")
    rows = list(zip(*(book[name].tolist() for name in columns), strict=True))

    def work() -> float:
        tables = {
            (female, rating): life.Actuarial(
                qx=[1000 * q * rating for q in book["table"][female, :100].tolist()] + [1000], i=0.02
            )
            for female in (0, 1)
            for rating in set(book["rating"].tolist())
        }
        premiums, reserves = [], []
        for female, rating, endowment, age, duration, term, amount in rows:
            table, cover = tables[female, rating], life.AExn if endowment else life.Axn
            premium = cover(table, age - duration, term) / life.aaxn(table, age - duration, term)
            premiums.append(amount * premium)
            reserves.append(
                amount
                * (cover(table, age, term - duration) - premium * life.aaxn(table, age, term - duration))
            )
        return sum(premiums) + sum(reserves)

    return work


def _severity(book: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Both peers take a collective model: a Poisson number of claims, drawn by expected deaths."""
    amounts, which = np.unique(book["weights"].clip(0), return_inverse=True)
    return amounts, np.bincount(which, book["rates"]) / book["rates"].sum()


def aggregate(book: dict[str, np.ndarray]) -> Callable[[], float]:
    from aggregate import Aggregate

    def work() -> float:
        amounts, probabilities = _severity(book)
        claims = Aggregate(
            "book",
            exp_en=book["rates"].sum(),
            sev_name="dhistogram",
            sev_xs=amounts,
            sev_ps=probabilities,
            freq_name="poisson",
        )
        claims.update(log2=16, bs=1000)
        return float(claims.q(0.995) - book["rates"] @ book["weights"])

    return work


def gemact(book: dict[str, np.ndarray]) -> Callable[[], float]:
    from gemact import Frequency, LossModel, Severity

    def work() -> float:
        amounts, probabilities = _severity(book)
        # Its empirical severity needs terabytes here, so it gets the lognormal with the same two moments.
        mean, square = probabilities @ amounts, probabilities @ amounts**2
        lognormal = {
            "scale": float(mean**2 / np.sqrt(square)),
            "shape": float(np.sqrt(np.log(square / mean**2))),
        }
        model = LossModel(
            severity=Severity(dist="lognormal", par=lognormal),
            frequency=Frequency(dist="poisson", par={"mu": float(book["rates"].sum())}),
            aggr_loss_dist_method="mc",
            n_sim=PATHS,
            random_state=1,
        )
        return float(model.ppf(0.995) - book["rates"] @ book["weights"])

    return work


def main(name: str, folder: Path) -> None:
    work = {"pyliferisk": pyliferisk, "aggregate": aggregate, "gemact": gemact}[name](
        dict(np.load(folder / "book.npz"))
    )
    seconds = []
    for _ in range(1 if name == "gemact" else 5):
        start = time.process_time()
        answer = work()
        seconds.append(time.process_time() - start)
    (folder / "answer.json").write_text(json.dumps({"seconds": min(seconds), "answer": answer}))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
