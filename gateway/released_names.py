"""Keeps every module, class and function importable under the name that it was released with.

`MOVED` is the one table. Its names lack the leading `gateway.`, and its rows take three forms:

    "old.module": "new.module"              both names give the same module
    "old.module:Name": "new.module:Name"    one name that left its module, or was renamed
    "old.package": ""                       a package whose modules went separate ways
"""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType

MOVED = {
    "caching": "support.caching",
    "cancellation": "support.cancellation",
    "catalog": "",
    "catalog.access": "catalogue.access",
    "catalog.audit": "catalogue.audit",
    "catalog.capabilities": "catalogue.capabilities",
    "catalog.copying": "store.copying",
    "catalog.curation": "catalogue.curation",
    "catalog.dates": "catalogue.dates",
    "catalog.events": "catalogue.events",
    "catalog.generations": "store.generations",
    "catalog.labels": "catalogue.labels",
    "catalog.locks": "store.locks",
    "catalog.lookup": "catalogue.lookup",
    "catalog.machine_spec": "catalogue.machine_spec",
    "catalog.machines": "catalogue.machines",
    "catalog.migrations": "store.migrations",
    "catalog.periods": "catalogue.periods",
    "catalog.postgresql": "store.postgresql",
    "catalog.profile": "catalogue.profile",
    "catalog.record_tables": "store.record_tables",
    "catalog.records": "catalogue.records",
    "catalog.resources": "catalogue.resources",
    "catalog.rights": "catalogue.rights",
    "catalog.session_tables": "store.session_tables",
    "catalog.store": "store.database",
    "catalog.tables": "store.tables",
    "catalog.terms": "catalogue.terms",
    "catalog.urls": "catalogue.urls",
    "catalog.works": "catalogue.works",
    "cli.lab": "cli.probing",
    "collection": "",
    "collection.cases": "lights.cases",
    "collection.editing": "editing.records",
    "collection.estimates": "lights.estimates",
    "collection.evidence": "lights.evidence",
    "collection.freshness": "catalogue.freshness",
    "collection.machines": "machines.registering",
    "collection.opening": "startup.opening",
    "collection.permissions": "editing.rights",
    "collection.record_views": "views.records",
    "collection.recorded": "machines.recorded",
    "collection.scores": "lights.scores",
    "collection.search": "views.search",
    "collection.views": "views.works",
    "collection.views:iso": "views.values:iso",
    "collection.views:get_variant": "views.variants:get_variant",
    "collection.views:work_summary": "views.variants:work_summary",
    "collection.views:machine_view": "views.machines:machine_view",
    "collection.views:machine_views": "views.machines:machine_views",
    "demo": "startup.demo",
    "doctor": "startup.doctor",
    "errors": "support.errors",
    "exchange": "",
    "exchange.audit_sheet": "imports.audit_sheet",
    "exchange.bags": "imports.bags",
    "exchange.catalogue": "imports.catalogue.document",
    "exchange.catalogue_entries": "imports.catalogue.entries",
    "exchange.catalogue_merging": "imports.catalogue.merging",
    "exchange.catalogue_writing": "imports.catalogue.writing",
    "exchange.described": "imports.labelled_fields",
    "exchange.exports": "exports",
    "exchange.exports.cdwa": "exports.cdwa",
    "exchange.exports.condition": "exports.condition",
    "exchange.exports.dublin_core": "exports.dublin_core",
    "exchange.exports.ead": "exports.ead",
    "exchange.exports.elements": "exports.elements",
    "exchange.exports.graph": "exports.graph",
    "exchange.exports.lido": "exports.lido",
    "exchange.exports.linked_data": "exports.linked_data",
    "exchange.exports.mods": "exports.mods",
    "exchange.exports.premis": "exports.premis",
    "exchange.exports.selection": "exports.selection",
    "exchange.exports.spreadsheets": "exports.spreadsheets",
    "exchange.exports.vocabulary": "exports.vocabulary",
    "exchange.exports.vra": "exports.vra",
    "exchange.exports.wording": "exports.wording",
    "exchange.exports.writers": "exports.writers",
    "exchange.formats": "exports.formats",
    "exchange.import_drafts": "imports.drafts",
    "exchange.import_mapping": "imports.mapping",
    "exchange.import_reports": "imports.format_reports",
    "exchange.import_tables": "imports.tables",
    "exchange.import_text": "imports.text",
    "exchange.import_wikibase": "imports.wikibase",
    "exchange.importing": "imports.dispatch",
    "exchange.importing_report": "imports.report",
    "exchange.pywb_collections": "imports.pywb_collections",
    "exchange.pywb_rules": "imports.pywb_rules",
    "exchange.score_table": "imports.score_table",
    "exchange.sheets": "imports.sheets",
    "lab": "",
    "lab.jobs": "jobs.queue",
    "lab.matrix": "views.matrix",
    "lab.rehearsals": "jobs.rehearsals",
    "lab.rehearsals:MAX_FILES": "jobs.rehearsal_plans:MAX_FILES",
    "lab.rehearsals:MAX_MISSED": "rehearsal.requests:MAX_MISSED",
    "lab.rehearsals:due_variants": "jobs.rehearsal_plans:due_variants",
    "lab.runs": "jobs.probes",
    "lab.visitor_check": "views.visitor_check",
    "lab.worker": "jobs.worker",
    "listening": "support.listening",
    "logs": "support.logs",
    "moving": "keeping.moving",
    "probing.audition": "rehearsal.file_showing",
    "probing.audition:audition": "rehearsal.file_showing:show_file",
    "probing.booth": "probing.sheet_browser",
    "probing.booth:Booth": "probing.sheet_browser:SheetBrowser",
    "probing.critics": "rehearsal.file_verdicts",
    "probing.critics:ReferenceCritic": "rehearsal.file_verdicts:ReferenceJudge",
    "probing.exhibit": "probing.sheet_page",
    "probing.exhibit:Exhibit": "probing.sheet_page:SheetPage",
    "probing.hearing": "perception.tones",
    "probing.likeness": "rehearsal.likeness",
    "probing.own_files": "rehearsal.own_files",
    "probing.reference": "rehearsal.reference",
    "probing.rehearsal": "rehearsal.opening",
    "probing.ruffle": "players.ruffle",
    "probing.senses": "perception.observer",
    "probing.senses:Senses": "perception.observer:Observer",
    "probing.sight": "perception.patterns",
    "probing.signals": "perception.signals",
    "probing.viewing": "probing.sheet_viewing",
    "processes": "support.processes",
    "runtimes.eaas.checking": "machines.eaas_check",
    "runtimes.qemu.saving": "machines.qemu_state",
    "runtimes.swarm.parcel": "runtimes.swarm.guest_tar",
    "scratch": "support.scratch",
    "sessions.pool:AWAKE_SECONDS": "sessions.warm_guest:AWAKE_SECONDS",
    "sessions.turns": "sessions.queue_rules",
    "shipped_files": "support.shipped_files",
    "textfiles": "support.textfiles",
    "vendor_assets": "support.vendor_assets",
    "web.embedding": "web.visitor.embedding",
    "web.lab": "web.visitor.matrix",
    "web.memento": "web.visitor.memento",
    "web.negotiation": "web.visitor.negotiation",
    "web.novnc_bundle": "web.visitor.novnc_bundle",
    "web.publishing": "web.visitor.publishing",
    "web.records": "web.visitor.records",
    "web.replay_host": "web.visitor.replay_host",
    "web.sessions": "web.visitor.sessions",
    "web.staff_curation": "web.staff.curation",
    "web.staff_machines": "web.staff.machines",
    "web.staff_records": "web.staff.records",
    "web.staff_uploads": "web.staff.uploads",
    "web.works": "web.visitor.works",
}

_PREFIX = "gateway."


def _names_that_left() -> dict[str, dict[str, str]]:
    """For each module, under its present name, where its former members are now."""
    left: dict[str, dict[str, str]] = {}
    for old, new in MOVED.items():
        module, _, name = old.partition(":")
        if name:
            left.setdefault(MOVED.get(module, module), {})[name] = new
    return left


_LEFT = _names_that_left()


class _MovedModuleLoader(Loader):
    def __init__(self, new_name: str) -> None:
        self._new_name = new_name

    def exec_module(self, module: ModuleType) -> None:
        # The import system hands out whatever stands here afterwards.
        sys.modules[module.__name__] = importlib.import_module(self._new_name)

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        source = f"import runpy; runpy.run_module({self._new_name!r}, run_name='__main__')"
        return compile(source, name, "exec")


class _LoaderWithFormerNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        left = _LEFT[self.name.removeprefix(_PREFIX)]

        def former_member(name: str) -> object:
            if name not in left:
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            home, _, new_name = left[name].partition(":")
            return getattr(importlib.import_module(_PREFIX + home), new_name)

        vars(module)["__getattr__"] = former_member
        super().exec_module(module)


class _Finder:
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not fullname.startswith(_PREFIX):
            return None
        name = fullname.removeprefix(_PREFIX)
        if MOVED.get(name) == "":
            return ModuleSpec(fullname, None, is_package=True)
        if name in MOVED:
            return ModuleSpec(fullname, _MovedModuleLoader(_PREFIX + MOVED[name]))
        if name in _LEFT and (spec := PathFinder.find_spec(fullname, path)) and spec.origin:
            spec.loader = _LoaderWithFormerNames(fullname, spec.origin)
            return spec
        return None


def install() -> None:
    sys.meta_path.insert(0, _Finder())
