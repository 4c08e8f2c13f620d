"""lifelib's side of the topic `lifelib`, run in the peers' environment: python lifelib_work.py FOLDER COPIES

It writes the inputs of the model BasicTerm_ME as files that `actuary` reads, and times the model on them.
"""

import json
import sys
import time
from pathlib import Path

import lifelib
import modelx
import pandas as pd

MODEL = Path(lifelib.__file__).parent / "libraries" / "basiclife" / "BasicTerm_ME"


def main(folder: Path, copies: int) -> None:
    projection = modelx.read_model(MODEL).Projection
    started = projection.model_point_table.query("duration_mth > 0")
    points = pd.concat([started] * copies, ignore_index=True)
    projection.model_point_table = points

    start = time.process_time()
    answer = float(projection.pv_net_cf().sum())
    seconds = time.process_time() - start
    (folder / "answer.json").write_text(json.dumps({"seconds": seconds, "answer": answer}))

    names = {
        "age_at_entry": "issue_age",
        "policy_term": "term",
        "policy_count": "count",
        "sum_assured": "sum_insured",
        "duration_mth": "duration_months",
    }
    policies = points[list(names)].rename(columns=names).assign(premium_instalment=projection.premium_pp())
    policies.to_csv(folder / "policies.csv", index=False)
    rates = projection.mort_table.set_axis(["1", "2", "3", "4", "5", "ultimate"], axis=1)
    rates.rename_axis("age").to_csv(folder / "mortality.csv")
    # The model discounts each month at the spot rate of the year that the month falls in.
    months = range(1, projection.max_proj_len() + 12)
    curve = {"months": months, "rate": [projection.disc_rate_ann[month // 12] for month in months]}
    pd.DataFrame(curve).to_csv(folder / "curve.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
