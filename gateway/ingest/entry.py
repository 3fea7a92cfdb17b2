"""Finds the page that a work opens with."""

from collections import Counter
from collections.abc import Callable
from urllib.parse import quote, unquote, urlsplit

from gateway.catalogue.resources import INDEX_NAMES, Resource, ResourceIndex
from gateway.catalogue.urls import clean_url, join_url, loose_key
from gateway.ingest.pages import read_page
from gateway.ingest.references import text_of
from gateway.support.errors import InputError

_EARLIEST = "19700101000000"
_MAX_COMPARED_PAGES = 200


def is_page(resource: Resource) -> bool:
    return "Hypertext Markup" in resource.format_name


def chosen_entry(
    entry: str, index: ResourceIndex, site: str, resources: list[Resource]
) -> Resource:
    """The file that staff named: by address, by path in the tree, or by the end of either."""
    path = entry.replace("\\", "/")
    in_tree = site + quote(path.removeprefix("./").lstrip("/"))
    guesses = [entry, in_tree, site + path.lstrip("/"), f"http://{entry}"]
    for url in filter(None, map(clean_url, guesses)):
        if resource := index.follow(url, _EARLIEST):
            return resource
    if not clean_url(entry):
        wanted = "/" + path.lower().removeprefix("./").lstrip("/")
        for resource in sorted(resources, key=lambda resource: -len(resource.url)):
            own = unquote(urlsplit(resource.url).path).lower()
            if resource.in_composition and (
                wanted.endswith(own) if resource.from_tree else own == wanted
            ):
                return resource
        # Under an original address, a path in the folder is the end of a longer one.
        for resource in sorted(resources, key=lambda resource: len(resource.url)):
            own = unquote(resource.url).lower()
            if resource.from_tree and not resource.url.startswith(site) and own.endswith(wanted):
                return resource
    pages = [
        resource.url for resource in resources if resource.in_composition and is_page(resource)
    ]
    examples = f" Its pages include {', '.join(list(dict.fromkeys(pages))[:3])}." if pages else ""
    raise InputError(f"The entry {entry!r} is not in the work.{examples} Correct --entry.")


def find_entry(
    index: ResourceIndex,
    resources: list[Resource],
    listed: list[str],
    read: Callable[[Resource], bytes],
) -> Resource | None:
    """`listed` are the pages that the archives name themselves."""
    for url in listed:
        if resource := index.follow(url, _EARLIEST):
            return resource
    files = [resource for resource in resources if resource.in_composition]
    pages = [resource for resource in files if is_page(resource)]
    if crawled := [page for page in pages if not page.from_tree]:
        # A crawl starts at its seed.
        return min(crawled, key=lambda page: page.timestamp)
    if pages:
        return _front_page(pages, read)
    return max(files, key=lambda resource: resource.size, default=None)


def _front_page(pages: list[Resource], read: Callable[[Resource], bytes]) -> Resource:
    # A mirror also holds pages of the hosts that the work borrowed from.
    [(host, _)] = Counter(urlsplit(page.url).netloc for page in pages).most_common(1)
    pages = [page for page in pages if urlsplit(page.url).netloc == host]
    top = min(page.url.count("/") for page in pages)
    candidates = [page for page in pages if page.url.count("/") == top]
    for name in INDEX_NAMES:
        for page in candidates:
            if page.url.lower().endswith(f"/{name}"):
                return page
    # With no index file, take the page that leads to most, of those that least leads to.
    leads = {
        page: {
            loose_key(join_url(page.url, reference.url) or "")
            for reference in read_page(text_of(read(page), page.media_type)).references
        }
        for page in candidates[:_MAX_COMPARED_PAGES]
    }

    def rank(page: Resource) -> tuple[int, int]:
        key = loose_key(page.url)
        return sum(key in targets for other, targets in leads.items() if other != page), -len(
            leads[page]
        )

    return min(leads, key=rank)
