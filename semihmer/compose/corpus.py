"""From the split sets to shards of composed handwriting."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from semihmer.compose.composer import Composer
from semihmer.compose.splicing import Splicer
from semihmer.compose.survey import Annotated, survey
from semihmer.compose.texts import formulas_in
from semihmer.compose.vocabulary import writable_tokens
from semihmer.compose.wording import Wording
from semihmer.data.records import Manifest, Record, read_manifest, read_records, sets_in
from semihmer.errors import InputError
from semihmer.parallel import parallel_map
from semihmer.progress import say, tracked
from semihmer.rendering.sharding import write_records
from semihmer.settings.compose import ComposeSettings
from semihmer.settings.render import RenderSettings
from semihmer.settings.shard import ShardSettings


def compose(
    split: Path,
    target: Path,
    settings: ComposeSettings,
    render: RenderSettings,
    shard: ShardSettings,
    processes: int = 0,
    model: Path | None = None,
    parts: Sequence[str] = (),
) -> None:
    """`parts` are the user's own classes in `model`, each as FILE.py:CLASS."""
    # Nothing about the test sets is recorded, so one that no draw hits leaves these bytes alone.
    manifest = {"synthetic": True, "render": render.model_dump(), "count": settings.count}
    records = (
        _records(
            composer_for(split, settings, render, model, processes, parts), manifest, processes
        )
        if settings.count
        else ()
    )
    write_records(records, manifest, target, shard)


def composer_for(
    split: Path,
    settings: ComposeSettings,
    render: RenderSettings,
    model: Path | None = None,
    processes: int = 0,
    parts: Sequence[str] = (),
) -> Composer:
    train = split / "labelled/train"
    count, harvested = read_manifest(train)["count"], list[Annotated]()
    if settings.picture_hands or settings.spliced:
        from semihmer.compose.harvest import harvest  # slow to import

        if model is None:
            raise InputError("compose.picture_hands and compose.spliced need a model in start_from")
        harvested += harvest(lambda: read_records(train), model, processes, parts)
        say(f"compose: cut symbols from {len({own.writer for own in harvested}):,} pictures")
    bank = survey(tracked(read_records(train), "compose: survey", count), harvested)
    for source in sets_in(split / "material"):
        if read_manifest(source)["role"] == "formulas":
            continue
        if unusable := bank.add_lone(read_records(source), settings.calligraphic):
            say(f"warning: {source.name}: left out {unusable:,} that are not one known symbol")
    if not bank.counts:
        raise InputError(
            "compose: the training data has no symbol annotations, and no source has the role"
            " symbols; add one, or set compose.count to 0"
        )

    formulas = formulas_in(split)
    known = {token for label in formulas.labels for token in label.split()}
    writable = writable_tokens(bank, known, formulas.usable, settings.new_tokens)
    say(
        f"compose: {bank.counts.total():,} symbols and {len(formulas.usable):,} formulas, after"
        f" removing {formulas.removed:,} that are in a validation or test set"
    )
    wording = Wording(writable, settings.max_tokens, settings.renaming)
    splicer = None
    if harvested and settings.spliced:  # it changes some letters and digits anyway
        splicer = Splicer(harvested, bank.usual, Wording(writable, settings.max_tokens, 0), render)
    return Composer(bank, formulas, wording, settings, render, splicer)


def _records(composer: Composer, manifest: Manifest, processes: int) -> Iterator[Record]:
    count, tokens, refused = composer.settings.count, set(), 0
    for record, own in tracked(parallel_map(composer, range(count), processes), "compose", count):
        tokens.update(record["tokens"])
        refused += own
        yield record
    manifest["tokens"] = sorted(tokens)
    say(
        f"compose: wrote {count:,} formulas, and removed {refused:,} more that cutting or renaming"
        " had turned into a validation or test formula"
    )
