"""The order and number of children that each standard's schema allows, for the elements we write.

Read from premis-v3-0.xsd, lido-v1.0.xsd, vra.xsd (4.0.42) and CDWALite-xsd-public-v1-1.xsd. An
element that is not listed may have no children.
"""

import re


def _pairs(*names):
    return {name: f"{name}Type {name}Value" for name in names}


_LINKS = "relationship*"
PREMIS = {
    "premis": "object+ event* agent* rights*",
    "intellectualEntity": "objectIdentifier+ significantProperties* originalName? "
    f"environmentFunction* environmentDesignation* {_LINKS}",
    "representation": f"objectIdentifier+ significantProperties* originalName? storage* {_LINKS}",
    "file": "objectIdentifier+ significantProperties* objectCharacteristics+ originalName? "
    f"storage* {_LINKS}",
    **_pairs("objectIdentifier", "relatedObjectIdentifier"),
    **_pairs("eventIdentifier", "agentIdentifier", "rightsStatementIdentifier"),
    **_pairs("significantProperties", "contentLocation", "licenseDocumentationIdentifier"),
    "linkingAgentIdentifier": "linkingAgentIdentifierType linkingAgentIdentifierValue "
    "linkingAgentRole*",
    "environmentFunction": "environmentFunctionType environmentFunctionLevel",
    "environmentDesignation": "environmentName",
    "relationship": "relationshipType relationshipSubType relatedObjectIdentifier+",
    "storage": "contentLocation",
    "objectCharacteristics": "fixity* size? format+ creatingApplication*",
    "creatingApplication": "creatingApplicationName? creatingApplicationVersion?",
    "linkingObjectIdentifier": "linkingObjectIdentifierType linkingObjectIdentifierValue "
    "linkingObjectRole*",
    "fixity": "messageDigestAlgorithm messageDigest",
    "format": "formatDesignation formatRegistry? formatNote*",
    "formatDesignation": "formatName",
    "formatRegistry": "formatRegistryName formatRegistryKey",
    "event": "eventIdentifier eventType eventDateTime eventDetailInformation* "
    "eventOutcomeInformation* linkingAgentIdentifier* linkingObjectIdentifier*",
    "eventDetailInformation": "eventDetail?",
    "eventOutcomeInformation": "eventOutcome eventOutcomeDetail*",
    "eventOutcomeDetail": "eventOutcomeDetailNote",
    "agent": "agentIdentifier+ agentName* agentType?",
    "rights": "rightsStatement+",
    "rightsStatement": "rightsStatementIdentifier rightsBasis copyrightInformation? "
    "licenseInformation? statuteInformation* otherRightsInformation? rightsGranted* "
    "linkingObjectIdentifier*",
    "copyrightInformation": "copyrightStatus copyrightJurisdiction copyrightNote*",
    "licenseInformation": "licenseDocumentationIdentifier* licenseTerms?",
    "statuteInformation": "statuteJurisdiction statuteCitation",
    "otherRightsInformation": "otherRightsBasis",
    "rightsGranted": "act restriction* termOfGrant? termOfRestriction? rightsGrantedNote*",
    **dict.fromkeys(("termOfGrant", "termOfRestriction"), "startDate endDate?"),
}

_CONCEPTS = (
    "objectWorkType classification eventType roleActor subjectConcept relatedWorkRelType "
    "rightsType recordType resourceType"
)
LIDO = {
    "lidoWrap": "lido+",
    "lido": "lidoRecID+ objectPublishedID* descriptiveMetadata+ administrativeMetadata+",
    "descriptiveMetadata": "objectClassificationWrap objectIdentificationWrap eventWrap? "
    "objectRelationWrap?",
    "objectClassificationWrap": "objectWorkTypeWrap classificationWrap?",
    "objectWorkTypeWrap": "objectWorkType+",
    "classificationWrap": "classification*",
    "objectIdentificationWrap": "titleWrap repositoryWrap? objectDescriptionWrap?",
    "titleWrap": "titleSet+",
    **dict.fromkeys(_CONCEPTS.split(), "conceptID* term*"),
    **dict.fromkeys(("titleSet", "legalBodyName", "nameActorSet"), "appellationValue+"),
    **dict.fromkeys(("repositoryName", "recordSource"), "legalBodyName* legalBodyWeblink*"),
    **dict.fromkeys(("objectDescriptionSet", "eventDescriptionSet"), "descriptiveNoteValue*"),
    **dict.fromkeys(("date", "rightsDate"), "earliestDate? latestDate?"),
    **{
        f"{name}Wrap": f"{name}Set*"
        for name in (
            "repository",
            "objectDescription",
            "event",
            "subject",
            "rightsWork",
            "resource",
        )
    },
    "repositorySet": "repositoryName? workID*",
    "eventSet": "event?",
    "event": "eventType eventActor* eventDate? eventMaterialsTech* eventDescriptionSet*",
    "eventActor": "actorInRole?",
    "actorInRole": "actor roleActor*",
    "actor": "actorID* nameActorSet+",
    "eventDate": "displayDate* date?",
    "eventMaterialsTech": "displayMaterialsTech*",
    "objectRelationWrap": "subjectWrap? relatedWorksWrap?",
    "subjectSet": "subject?",
    "subject": "subjectConcept*",
    "relatedWorksWrap": "relatedWorkSet*",
    "relatedWorkSet": "relatedWork? relatedWorkRelType?",
    "relatedWork": "displayObject* object?",
    "object": "objectWebResource*",
    "administrativeMetadata": "rightsWorkWrap? recordWrap resourceWrap?",
    "rightsWorkSet": "rightsType* rightsDate? creditLine*",
    "recordWrap": "recordID+ recordType recordSource+ recordInfoSet*",
    "recordInfoSet": "recordInfoLink*",
    "resourceSet": "resourceID? resourceRepresentation* resourceType? resourceDescription*",
    "resourceRepresentation": "linkResource",
}

_SETS = (
    "agent culturalContext date description location material relation rights stylePeriod "
    "subject technique textref title worktype"
)
VRA = {
    "vra": "work*",
    "work": " ".join(f"{name}Set?" for name in _SETS.split()),
    **{f"{name}Set": f"display? {name}+" for name in _SETS.split()},
    "agent": "name? role?",
    "date": "earliestDate? latestDate?",
    **dict.fromkeys(("location", "textref"), "name? refid*"),
    "rights": "text?",
    "subject": "term+",
}

CDWA = {
    "cdwaliteWrap": "cdwalite+",
    "cdwalite": "descriptiveMetadata administrativeMetadata",
    "descriptiveMetadata": "objectWorkTypeWrap titleWrap displayCreator indexingCreatorWrap "
    "displayMaterialsTech displayCreationDate indexingDatesWrap locationWrap "
    "indexingSubjectWrap? classWrap? descriptiveNoteWrap? relatedWorksWrap?",
    "objectWorkTypeWrap": "objectWorkType+",
    **{f"{n}Wrap": f"{n}Set+" for n in ("title", "indexingCreator", "indexingDates", "location")},
    **{f"{n}Wrap": f"{n}Set*" for n in ("indexingSubject", "descriptiveNote", "resource")},
    "titleSet": "title",
    "indexingCreatorSet": "nameCreatorSet+ roleCreator+",
    "nameCreatorSet": "nameCreator",
    "indexingDatesSet": "dateQualifier* earliestDate latestDate",
    "locationSet": "locationName workID*",
    "indexingSubjectSet": "subjectTerm*",
    "classWrap": "classification*",
    "descriptiveNoteSet": "descriptiveNote? sourceDescriptiveNote*",
    "relatedWorksWrap": "relatedWorkSet*",
    "relatedWorkSet": "linkRelatedWork* relatedWorkRelType? labelRelatedWork*",
    "administrativeMetadata": "rightsWork* recordWrap? resourceWrap?",
    "recordWrap": "recordID+ recordType recordSource* recordInfoWrap*",
    "recordInfoWrap": "recordInfoLink*",
    "resourceSet": "linkResource? resourceID? resourceType* resourceViewDescription?",
}
MODELS = {"premis": PREMIS, "lido": LIDO, "vra": VRA, "cdwa": CDWA}


def local(element):
    return element.tag.rpartition("}")[2]


def violations(root, models):
    for element in root.iter():
        name = element.get("{http://www.w3.org/2001/XMLSchema-instance}type") or local(element)
        pattern = re.sub(r"(\w+)([?*+]?) ?", r"(?:\1,)\2", models.get(name, ""))
        children = "".join(f"{local(child)}," for child in element)
        if not re.fullmatch(pattern, children):
            yield f"{name} holds {children}"
