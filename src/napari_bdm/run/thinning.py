"""Keeps a share of a history's particles, by systematic sampling of families.

A family is the tracks that merges, splits or partners join. It is kept or left out whole, so that
every event still has all of its particles.
"""

from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from napari_bdm._typing import Bools, Ints
from napari_bdm.model.history import History


def thinned(history: History, share: float, rng: np.random.Generator) -> History:
    """Return the history of `share` of the families, at least one, with ids from 1 again."""
    if share == 1 or not history.track_count:
        return history
    assert history.lives is not None and history.stays is not None
    kept = _chosen_tracks(history, share, rng)
    new_id = np.r_[0, np.cumsum(kept)].astype(np.int32)

    def of_kept(part: Any) -> Any:
        part = _rows(part, kept[part.track_id - 1])
        names = [name for name in ("track_id", "partner_id") if hasattr(part, name)]
        return replace(part, **{name: new_id[getattr(part, name)] for name in names})

    events, stays = of_kept(history.events), of_kept(history.stays)
    if events.share is not None and np.isnan(events.share).all():
        events = replace(events, share=None)
    values = {k: v[kept[history.stays.track_id - 1]] for k, v in history.stays.values.items()}
    return replace(
        history,
        track_count=int(kept.sum()),
        samples=of_kept(history.samples),
        events=events,
        lives=_rows(history.lives, kept),
        stays=replace(stays, values=values),
    )


def _chosen_tracks(history: History, share: float, rng: np.random.Generator) -> Bools:
    """Take families at even steps in order of length, so that short and long get their share."""
    count, family = _families(history)
    lengths = np.bincount(family[history.samples.track_id - 1], minlength=count)
    order = np.lexsort((rng.random(count), lengths))
    wanted = max(round(share * count), 1)
    picks = (np.arange(wanted) * count + rng.integers(count)) // wanted
    return np.isin(family, order[picks])


def _families(history: History) -> tuple[int, Ints]:
    """Return the number of families, and the family of each track."""
    parts: list[Any] = [history.events, history.stays]
    links = np.hstack([[part.track_id, part.partner_id] for part in parts])
    links = links[:, links[1] > 0] - 1
    graph = coo_array((np.ones(links.shape[1]), tuple(links)), shape=(history.track_count,) * 2)
    return connected_components(graph, directed=False)


def _rows(part: Any, kept: Bools) -> Any:
    columns = {field.name: getattr(part, field.name) for field in fields(part)}
    return replace(part, **{k: v[kept] for k, v in columns.items() if isinstance(v, np.ndarray)})
