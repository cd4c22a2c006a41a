"""The built-in planners, by the names that scenarios and the command line use."""

from __future__ import annotations

from collections.abc import Callable

from .maxlife import maxlife
from .milp import milp
from .multi_rp import multi_rp
from .multi_rp_optimal import multi_rp_optimal
from .plan import Plan
from .rps_lb import rps_lb, rps_lb_d
from .sojourn import best_stop, cspli, rcspli, sst
from .tree_baselines import greedy, nn, rd_vt, rp_ug
from .tree_paths import rp_mr, rp_ms
from .watershed import watershed
from .wrp import wrp

Planner = Callable[..., Plan]
"""Takes a survey, then its own options by keyword. The docstring's first line describes it."""

PLANNERS: dict[str, Planner] = {
    "maxlife": maxlife,
    "watershed": watershed,
    "milp": milp,
    "multi-rp": multi_rp,
    "multi-rp-optimal": multi_rp_optimal,
    "wrp": wrp,
    "rps-lb": rps_lb,
    "rps-lb-d": rps_lb_d,
    "nn": nn,
    "rp-ug": rp_ug,
    "rp-mr": rp_mr,
    "rp-ms": rp_ms,
    "greedy": greedy,
    "rd-vt": rd_vt,
    "cspli": cspli,
    "rcspli": rcspli,
    "sst": sst,
    "best-stop": best_stop,
}
