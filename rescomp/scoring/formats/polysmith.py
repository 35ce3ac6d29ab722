"""Polysmith's OpenXDF: numbered epochs, for each scorer."""

from rescomp.errors import RescompError
from rescomp.scoring.formats.document import Document, Format, by_number
from rescomp.scoring.rows import Scoring
from rescomp.stages import Stage
from rescomp.tables.moments import Origin, parse_moment


def _stages(document: Document) -> Scoring | None:
    root, source, scorers = document.xml, str(document.path), []
    for scorer in root.findall(".//Scorer") or [root]:
        epochs = scorer.findall(".//SleepStages/SleepStage")
        numbered = {
            int(document.child_seconds(epoch, "EpochNumber")): document.names.value(
                source, epoch.findtext("Stage", "").strip()
            )
            for epoch in epochs
        }
        if len(numbered) < len(epochs):
            raise RescompError(f"{source}: an epoch number comes twice; export it again")
        if set(numbered.values()) - {Stage.UNSCORED}:
            name = " ".join(scorer.findtext(tag, "") for tag in ("FirstName", "LastName")).strip()
            scorers.append((name, by_number(source, numbered, 1, Stage.UNSCORED)))
    length = document.seconds("<EpochLength>", root.findtext(".//EpochLength") or 30)
    if not (values := document.scorer(scorers)) or length <= 0:
        return None
    return Scoring(
        source=source,
        values=values,
        onsets=[index * length for index in range(len(values))],
        durations=[length] * len(values),
        coding="nsrr",
        origin=Origin.at(parse_moment(root.findtext(".//Session/StartTime", "").strip())),
    )


FORMAT = Format(
    "Polysmith XDF", lambda document: document.xml.tag == "OpenXDF", _stages, is_table=False
)
