"""The one training loop, for both stages, on one device or as one rank of several."""

import hashlib
import io
import time
from contextlib import nullcontext, redirect_stderr
from pathlib import Path

import torch
from torch import distributed, nn
from torch.nn.parallel import DistributedDataParallel

from semihmer.data.shards import ShardSet, validation_sets
from semihmer.latex.vocabulary import Vocabulary
from semihmer.model.hardware import best_device, has_native_bfloat16, tune_process
from semihmer.model.network import Network
from semihmer.model.parts import Parts, import_part
from semihmer.model.storage import Stored, load_network, save_network
from semihmer.model.torchvision_encoder import TorchvisionEncoder
from semihmer.progress import Progress, say
from semihmer.training.adaptation import adapted, blended
from semihmer.training.checkpoints import last_good_checkpoint, save_checkpoint
from semihmer.training.curves import Curves
from semihmer.training.feed import Feed, Recipe, Step
from semihmer.training.guard import StepGuard
from semihmer.training.job import CrossTrain, Job
from semihmer.training.objective import Objective
from semihmer.training.schedule import learning_rate
from semihmer.training.state import TrainingState
from semihmer.training.validation import merit, validate

_TICKS = 1000  # per epoch, for progress


def train(job: Job, rank: int = 0, local_rank: int = 0) -> None:
    """Rank 0 alone validates, reports and writes."""
    tune_process()
    device = best_device(local_rank, job.runtime.device, job.per_node)
    phase, leads = job.task.phase, rank == 0
    labelled, validation = ShardSet(job.labelled / "train"), validation_sets(job.labelled)
    composed = ShardSet(job.composed) if job.composed else None
    parts = [import_part(name) for name in job.parts]
    torch.manual_seed(job.train.seed)
    with nullcontext() if leads else redirect_stderr(io.StringIO()):
        network, unlabeled = _starting_point(job, labelled, composed, parts)
    if job.runtime.kernels and device.type == "cpu":
        from semihmer.kernels import accelerate  # loads Numba

        accelerate(network)
    state = TrainingState(network.to(device).train(), job.train)
    if snapshot := last_good_checkpoint(job.checkpoints, leads) if leads else None:
        state.restore(snapshot)
        say(
            f"{job.name}: resuming in epoch {state.position.epoch + 1}, after {state.steps:,} steps"
        )
    if distributed.is_initialized():
        distributed.barrier()  # damaged checkpoints are gone by now
        if not leads and (snapshot := last_good_checkpoint(job.checkpoints, False)):
            state.restore(snapshot)

    precision = job.train.precision
    mixed = precision == "bfloat16" or (precision == "auto" and has_native_bfloat16(device))
    objective: nn.Module = Objective(
        network, job.train, phase, int(labelled.lengths.max()) + 1, mixed, state.candidate
    )
    if distributed.is_initialized():
        # A user's class may leave a layer of its base class unused.
        objective = DistributedDataParallel(objective, find_unused_parameters=bool(job.parts))
    if leads:
        say(
            f"{job.name}: {sum(weight.numel() for weight in network.parameters()):,} parameters,"
            f" {len(labelled):,} labelled{f', {len(composed):,} composed' if composed else ''}"
            f" and {len(unlabeled or ()):,} unlabeled formulas,"
            f" {job.train.devices} x {device.type}, {'bfloat16' if mixed else 'float32'}"
        )

    origin = load_network(job.origin, parts).network if job.origin and leads else None
    if origin and phase.epochs and phase.keep == "best" and not state.steps:
        scores = validate(state.best, validation, device)
        state.best_score = [*merit(scores, validation), 0]  # longer, so that it wins a tie
        say(f"{job.name}: the starting weights, {_validation_summary(scores)}")

    recipe = Recipe(job.train, job.augment, phase)
    feed = Feed(
        labelled, unlabeled, network.vocabulary, recipe, len(network.branches), rank, composed
    )
    epoch, done = state.position
    begun = epoch + (done / feed.steps_in(epoch) if done else 0)
    progress = Progress(job.name, phase.epochs * _TICKS, int(begun * _TICKS), seconds=20)
    guard, curves = StepGuard(network), Curves(job.curves_file, job.live) if leads else None
    if curves:
        curves.write(state.history)
    saved = clock = time.monotonic()
    for step in feed.steps(state.position, job.runtime.loader_workers, device.type == "cuda"):
        state.data_seconds += time.monotonic() - clock
        _take_step(objective, state, guard, step, job, rank, device)
        epoch, done = step.position.epoch + 1, state.position.step
        ticks = (epoch - 1) * _TICKS + done * _TICKS // step.steps_in_epoch
        if done == step.steps_in_epoch:
            due = leads and (epoch % phase.validate_every == 0 or epoch == phase.epochs)
            offered = state.candidate
            if due and origin and job.train.start_share:
                offered = blended(offered, origin, job.train.start_share)
            scores = validate(offered, validation, device) if due else {}
            state.close_epoch(scores, phase.keep == "last", merit(scores, validation), offered)
            if curves:
                curves.write(state.history)
                progress.report(ticks, _summary(state.history[-1], epoch, phase.epochs))
        elif leads and progress.due():
            progress.report(ticks, _summary(state.means(), epoch, phase.epochs))
        if leads and time.monotonic() - saved >= job.runtime.checkpoint_seconds:
            save_checkpoint(job.checkpoints, state.steps, state.snapshot())
            saved = time.monotonic()
        state.seconds, clock = state.seconds + time.monotonic() - clock, time.monotonic()

    if distributed.is_initialized():
        _check_ranks_agree(job, network, device)
    if leads:
        if state.steps:  # the stage may still be refused, or fail to write
            save_checkpoint(job.checkpoints, state.steps, state.snapshot())
        save_network(Stored(state.best, labelled.render, labelled.synthetic), job.model_file)


def _starting_point(
    job: Job, labelled: ShardSet, composed: ShardSet | None, parts: Parts
) -> tuple[Network, ShardSet | None]:
    if isinstance(job.task, CrossTrain):
        unlabeled = ShardSet(job.task.unlabeled) if job.task.phase.pseudo_weight else None
        return load_network(job.task.start_from, parts).network, unlabeled or None
    more = composed.tokens if composed else []
    if job.task.start_from:
        return adapted(job.task.start_from, job.task.model, labelled, more, parts), None
    network = Network(job.task.model, Vocabulary([*labelled.tokens, *more]), parts)
    if job.task.model.encoder_weights and isinstance(network.encoder, TorchvisionEncoder):
        network.encoder.load_weights(Path(job.task.model.encoder_weights))
    return network, None


def _take_step(
    objective: nn.Module,
    state: TrainingState,
    guard: StepGuard,
    step: Step,
    job: Job,
    rank: int,
    device: torch.device,
) -> None:
    # Seeding each step means that a checkpoint needs no generator state.
    torch.manual_seed(hash((job.train.seed, state.steps, rank)))
    epochs_done = step.position.epoch + (step.position.step + 0.5) / step.steps_in_epoch
    for group in (group for optimizer in state.optimizers for group in optimizer.param_groups):
        group["lr"] = learning_rate(epochs_done, job.task.phase, job.train.schedule)
    unlabeled = step.unlabeled.to(device) if step.unlabeled else None
    guard.before_step()
    loss, terms = objective(step.labelled.to(device), unlabeled, step.position.epoch)
    state.network.zero_grad()
    loss.backward()
    norm = nn.utils.clip_grad_norm_(state.network.parameters(), job.train.clip_norm, foreach=True)
    if guard.skips(norm):
        if rank == 0:
            say(f"warning: {job.name}: skipped step {state.steps + 1:,}: a non-finite gradient")
        state.record_step(step.position, {})
        return
    for optimizer in state.optimizers:
        optimizer.step()
    state.record_step(step.position, {**terms, "gradient_norm": norm})


def _summary(figures: dict[str, float], epoch: int, epochs: int) -> str:
    summary = f"epoch {epoch}/{epochs}, loss {figures.get('loss', 0):.3f}"
    if "validation_exprate" in figures:
        summary += f", {_validation_summary(figures)}"
    return summary


def _validation_summary(figures: dict[str, float]) -> str:
    exprate, accuracy = figures["validation_exprate"], figures["validation_token_accuracy"]
    return f"validation ExpRate {exprate:.1f}%, token accuracy {accuracy:.2f}%"


def _check_ranks_agree(job: Job, network: Network, device: torch.device) -> None:
    weights = torch.cat([weight.detach().flatten() for weight in network.parameters()])
    own = torch.tensor(
        list(hashlib.sha256(weights.cpu().numpy().tobytes()).digest()), device=device
    )
    digests = [torch.empty_like(own) for _ in range(job.train.devices)]
    distributed.all_gather(digests, own)
    if not all(torch.equal(digest, own) for digest in digests):
        raise RuntimeError("the ranks ended with different weights")
    if distributed.get_rank() == 0:
        say(f"{job.name}: all {len(digests)} ranks ended with equal weights")
