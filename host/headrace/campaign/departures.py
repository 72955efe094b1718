"""What was changed after it was measured, and whether each change has its reason."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from headrace.campaign.file import Campaign
from headrace.campaign.keys import overlap, shown, value_at
from headrace.campaign.points import Gathered
from headrace.campaign.sites import corrections_since
from headrace.core.keyed import Keyed
from headrace.core.quality import Quality, caution

_NO_REASON = "No reason is on file."


@dataclass(frozen=True)
class Correction(Keyed):
    """A value that was changed. `when` is None for one that was edited in the file itself."""

    when: str | None
    key: str
    old: str
    new: str
    reason: str


def corrections(campaign: Campaign, gathered: Sequence[Gathered]) -> list[Correction]:
    """The file's list of changes, and then each difference that the list does not explain.

    A recording keeps the site that it was measured with, so an edit of the site cannot go unseen.
    """
    since = {
        key: (shown(then), shown(now))
        for text in dict.fromkeys(point.recorded_site for point in gathered if point.recorded_site)
        for key, then, now in corrections_since(campaign, text)
    }
    listed = [
        Correction(
            change.when.isoformat(),
            change.key,
            change.old or since.get(change.key, ("", ""))[0],
            change.new,
            change.reason or "Entered after measuring began.",
        )
        for change in campaign.content.change
    ]
    latest = {
        one.key: one
        for row, one in enumerate(listed)
        if not any(overlap(one.key, later.key) for later in listed[row + 1 :])
    }
    edited = {
        key: (one.new, now)
        for key, one in latest.items()
        if (now := shown(value_at(campaign.document, key))) != one.new
    }
    edited |= {k: pair for k, pair in since.items() if not any(overlap(k, c.key) for c in listed)}
    return [*listed, *(Correction(None, key, *pair, _NO_REASON) for key, pair in edited.items())]


def departure_checks(campaign: Campaign, changes: Sequence[Correction]) -> Iterator[Quality]:
    for change in changes:
        if change.when is None:
            yield caution(
                f"{change.key} was {change.old or 'not set'} and is now {change.new or 'not set'}, "
                f"with no reason on file. Give one with 'headrace campaign correct FOLDER "
                f"{change.key} --reason TEXT'."
            )
    yield campaign.content.uncertainty.slips
