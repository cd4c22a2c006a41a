"""A plan that is a dict to programs, and a drawing in a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import yaml

from .site import Site

if TYPE_CHECKING:
    from ..field.field import Field


class ShownPlan(dict[str, Any]):
    """Pickled, copied or dumped, it is a plain dict."""

    def __init__(self, document: Any = (), field: Field | None = None) -> None:
        """`dataclasses.asdict` and its like rebuild a dict by its class, with no field."""
        super().__init__(document)
        self._site = field and Site(field.names, field.positions, field.starts, field.scenario)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def _repr_html_(self) -> str | None:
        from .maps import draw_plan
        from .notebook import picture
        from .page import render

        if self._site is None:
            return None
        drawing = picture(draw_plan(self._site, self), "The plan's tour, stops and trees")
        return render("views/plan.html", plan=self, drawing=drawing)


for _dumper in (yaml.representer.SafeRepresenter, yaml.representer.Representer):
    _dumper.add_representer(ShownPlan, _dumper.represent_dict)
