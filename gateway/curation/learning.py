"""Learns relevance from curators' ratings. It suggests, and only where it beats the rules."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import Any

from sqlalchemy import select

from gateway.catalogue.labels import plain_label
from gateway.catalogue.profile import Profile
from gateway.home import Home
from gateway.lights.cases import work_year
from gateway.lights.scores import WITH_VARIANTS
from gateway.store.tables import WorkRow
from gateway.support.errors import GatewayError, InputError
from gateway.views.values import Json

MIN_RATINGS = 30
MIN_WORKS = 5
MIN_RATINGS_OF_A_KIND = 5
FOLDS = 5
# The model must lower the mean error by this much, on the scale of 0 to 5, to count as better.
MARGIN = 0.1


@dataclass(frozen=True)
class _Example:
    work: str
    need: str
    kind: str
    by_rule: int
    features: dict[str, Any]
    rating: float | None


def _examples(work: WorkRow) -> list[_Example]:
    profile = Profile.model_validate(work.profile)
    formats = {entry.puid: entry for entry in profile.formats}
    sizes = {use.sha256: use.size for use in profile.uses}
    examples = []
    for need in sorted({*formats, *(use.need for use in profile.uses)}):
        uses = [
            (each.relevance, use)
            for each in profile.demands
            for use in each.alternatives
            if use.need == need
        ]
        by_rule = max((relevance for relevance, _ in uses), default=0)
        size = sum({use.sha256: use.size for _, use in uses}.values())
        kind = plain_label(need, formats[need].name if need in formats else "")
        features = {
            "kind": kind,
            "rule": by_rule,
            "size": math.log1p(size),
            "share": size / max(sum(sizes.values()), 1),
            "files": math.log1p(formats[need].files if need in formats else 0),
            "year": work_year(work) or 0,
            **{
                f"way {way}": math.log1p(n)
                for way, n in Counter(use.way for _, use in uses).items()
            },
        }
        # A rating that was copied to each machine's variant is still one opinion.
        rated = (
            each.curation.get("relevance", {}).get(need)
            for each in work.variants
            if not each.purpose
        )
        ratings = [rating for rating in rated if rating is not None]
        examples.append(
            _Example(work.slug, need, kind, by_rule, features, median(ratings) if ratings else None)
        )
    return examples


def learn(home: Home) -> Json:
    """Trains, cross-validates by work, and replaces the stored suggestions. Blocks."""
    try:
        from sklearn.ensemble import RandomForestRegressor
        from sklearn.feature_extraction import DictVectorizer
        from sklearn.model_selection import GroupKFold, cross_val_predict
        from sklearn.pipeline import make_pipeline
    except ImportError as error:
        raise GatewayError(
            'Learning needs scikit-learn. In the checkout, run: pip install ".[learn]"'
        ) from error
    with home.store.reading() as db:
        examples = [
            each
            for work in db.scalars(select(WorkRow).options(*WITH_VARIANTS))
            for each in _examples(work)
        ]
    rated = [each for each in examples if each.rating is not None]
    works = [each.work for each in rated]
    if len(rated) < MIN_RATINGS or len(set(works)) < MIN_WORKS:
        raise InputError(
            f"Learning needs {MIN_RATINGS} ratings across {MIN_WORKS} works; there are "
            f"{len(rated)} across {len(set(works))}. Rate more on the staff pages."
        )
    model = make_pipeline(
        DictVectorizer(sparse=False), RandomForestRegressor(100, min_samples_leaf=2, random_state=0)
    )
    features, ratings = [each.features for each in rated], [each.rating for each in rated]
    guesses = cross_val_predict(model, features, ratings, groups=works, cv=GroupKFold(FOLDS))
    tested = list(zip(rated, map(round, guesses), strict=True))
    overall = _compare(tested)
    by_kind = {
        kind: _compare([pair for pair in tested if pair[0].kind == kind])
        for kind in sorted({each.kind for each in rated})
    }
    winning = {
        kind for kind, result in by_kind.items() if result["model_wins"] and overall["model_wins"]
    }
    unrated = [each for each in examples if each.rating is None and each.kind in winning]
    predicted = (
        model.fit(features, ratings).predict([each.features for each in unrated]) if unrated else []
    )
    suggestions: dict[str, dict[str, int]] = {}
    for example, value in zip(unrated, map(round, predicted), strict=True):
        if value != example.by_rule:
            suggestions.setdefault(example.work, {})[example.need] = value
    with home.store.writing() as db:
        for work in db.scalars(select(WorkRow)):
            work.suggestions = suggestions.get(work.slug, {})
    return {
        **overall,
        "works": len(set(works)),
        "by_kind": by_kind,
        "suggestions": sum(map(len, suggestions.values())),
    }


def _compare(tested: Sequence[tuple[_Example, int]]) -> Json:
    """Mean absolute errors, each guess made by a model that saw nothing of that work."""
    model = fmean(abs(guess - (example.rating or 0)) for example, guess in tested)
    rules = fmean(abs(example.by_rule - (example.rating or 0)) for example, _ in tested)
    wins = len(tested) >= MIN_RATINGS_OF_A_KIND and model <= rules - MARGIN
    return {"ratings": len(tested), "model_error": model, "rule_error": rules, "model_wins": wins}
