"""The campaign's site beside the one that a recording was measured with."""

import functools
from typing import Any

from headrace.campaign.file import Campaign
from headrace.campaign.keys import differences
from headrace.core.errors import InputError
from headrace.formats.site.schema import SiteFile
from headrace.jobs.runs import parse_any_site, require_same_wiring


@functools.lru_cache(maxsize=32)
def recorded_site(text: str) -> SiteFile:
    return parse_any_site(text, "The recording's site")


def require_same_site(campaign: Campaign, recorded_text: str, origin: str) -> None:
    """Refuse a recording of another site: one of another name, or with other levels or paths."""
    if campaign.site is None:
        return
    recorded = recorded_site(recorded_text)
    former_names = [change.old for change in campaign.content.change if change.key == "site.name"]
    if recorded.name not in (campaign.site.name, *former_names):
        raise InputError(
            f"{origin} was measured at the site '{recorded.name}', and this campaign's is "
            f"'{campaign.site.name}'. Recordings of different sites do not mix."
        )
    require_same_wiring(recorded, campaign.site, origin, "this campaign's")


def corrections_since(campaign: Campaign, recorded_text: str) -> list[tuple[str, Any, Any]]:
    """Each key of the site that has changed since a recording, with its values then and now."""
    if campaign.site is None:
        return []
    sites = recorded_site(recorded_text), campaign.site
    then, now = (site.model_dump(mode="json", exclude={"acquisition"}) for site in sites)
    return list(differences(then, {key: now.get(key) for key in then}, "site"))
