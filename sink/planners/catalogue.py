"""The built-in planners, by the names that scenarios and the command line use."""

from __future__ import annotations

from collections.abc import Callable

from .baselines.on_trees import greedy, nn, rd_vt, rp_ug
from .baselines.wrp import wrp
from .maxlife import maxlife
from .multi_rp.optimal import multi_rp_optimal
from .multi_rp.planner import multi_rp
from .parts.plan import Plan
from .rp_mr_ms import rp_mr, rp_ms
from .rps_lb.planner import rps_lb, rps_lb_d
from .sojourn.planner import best_stop, cspli, rcspli, sst
from .watershed.milp import milp
from .watershed.planner import watershed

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
FLEET_PLANNERS = "maxlife", "watershed"
"""Those that plan for several sinks."""
