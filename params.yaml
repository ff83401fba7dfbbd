# The format of this file.
version: 1

# Synthetic handwriting, written to data/generated/{train,test,unlabeled}.tar.
generate:
  seed: 0  # Decides the formulas and the writers.
  train: 2500  # Formulas for training.
  test: 300  # Formulas for testing; none is among the others.
  unlabeled: 1100  # Formulas for the unlabeled pool.
  max_symbols: 100  # Longer formulas are passed over. None has more than about twenty.

# Files to fetch into data/downloads, as NAME: {url: ..., checksum: md5:...}.
download: {}

# The data. Roles: train, validation, test, unlabeled, pages, formulas or symbols.
sources:
  train:
    role: train
    path: "data/generated/train.tar"
  test:
    role: test
    path: "data/generated/test.tar"
  unlabeled:
    role: unlabeled
    path: "data/generated/unlabeled.tar"

# Removal of test ink from the other sets, and the validation split.
split:
  seed: 0  # Decides which formulas are held out.
  validation_share: 0.05  # Share of the distinct training formulas kept for validation, if no source has that role.
  label_share: 1.0  # Share of the remaining ink that keeps its label; the rest joins the unlabeled pool.

# Images from ink. All sizes are in pixels.
render:
  symbol_size: 12.0  # Mean height of a formula's strokes.
  pen_width: 1.25  # Width of the line.
  margin: 4  # Blank border.
  max_height: 400  # Taller formulas are scaled down, and named.
  max_width: 1600  # Wider formulas are scaled down, and named.
  pictures: traced  # What a model sees of a picture: its centre lines, drawn anew, or its grey ink.

# New handwriting: listed formulas and training labels, in real symbols' strokes.
compose:
  count: 0  # How many; 0 is off.
  seed: 0  # Decides the formulas and the hands.
  max_tokens: 55  # Longer formulas are cut at a relation, an operator or a comma.
  new_tokens: 0  # The vocabulary grows by this many of the lists' commonest tokens that can be written.
  renaming: 0.4  # Probability that some of a formula's letters and digits give way to others.
  look_alikes: 0.0  # Probability that a symbol gives way to one that looks like it, so that only the ink tells.
  exercises: 0.0  # Probability of an interval, cases, a column sum, a long division or two linked formulas.
  struck_out: 0.0  # Probability of a slip that is struck out, and is not in the label.
  calligraphic: 0.0  # Share of the lone \mathcal letters, the most ornate first, that are not plain capitals.
  picture_hands: 0.0  # Probability of a hand cut from the labelled pictures, by the start_from model's attention.
  spliced: 0.0  # Probability that a formula is pasted together from those pictures' grey ink instead.
  crowding: 0.0  # Probability that a formula is written so closely that its symbols may touch.
  printed: 0.0  # Probability that a formula is set in type instead.
  doodles: 0.0  # Probability of a drawing or a formula on its side instead, which is to be read as nothing.
  distortion: 0.1  # How far each symbol's shape is bent, as a share of its size.

# The formulas of the unlabeled pool that cross-training sees.
sample_unlabeled:
  count: 1000  # How many; a smaller pool is used whole, with a warning.
  seed: 0  # Decides which.

# WebDataset tars.
shard:
  samples_per_shard: 2000  # Most samples in one tar.

# The model file that warm-up begins with; semihmer/pretrained/none is random weights.
# To go on from a file in models/, name a copy of it elsewhere: a run overwrites that folder.
start_from: "semihmer/pretrained/none"

# The network: one encoder, and branches of a counting module and a decoder each.
model:
  encoder: compact  # densenet (the paper's), compact, torchvision's such as resnet18, or custom/FILE.py:CLASS.
  encoder_weights: ""  # A safetensors file in custom/ with which a torchvision encoder begins, if not start_from.
  compact_channels: [16, 32, 64]  # Widths of the compact encoder at strides 2, 4 and 8.
  compact_blocks: 2  # Its residual blocks at stride 8.
  compact_context: 0  # Its layers of self-attention over the whole formula, at stride 16.
  counting: pointwise  # multi_scale (the paper's) or pointwise (one 1x1 classifier).
  decoder: auto  # paper, light (its GRU reads the context), auto (light with that attention), or your class.
  attention: light  # additive (the paper's), light (a dot product), or custom/FILE.py:CLASS.
  attention_size: 64  # Width of keys and queries.
  embedding_size: 48  # Width of a token's embedding.
  hidden_size: 128  # Width of the GRU.
  dropout: 0.1  # Before the classifier.
  gdcm: true  # Global dynamic counting (the paper's Table 2).
  branches: 2  # One branch without GDCM is CAN.

# The paper's warps of the strong view (Table 3), then our additions.
augment:
  distort: 1.0  # Probability of the distort warp.
  stretch: 0.5  # Probability of the stretch warp.
  perspective: 0.3  # Probability of the perspective warp.
  warp_strength: 0.25  # Largest move of a control point, in symbol sizes.
  zoom: 1.0  # Mean size of training views, relative to the rendered images that are read afterwards.
  scale: 0.0  # Largest change of any view's size, as a share; the aspect changes by half as much.
  slant: 0.0  # Largest shear of the strong view; the ink also turns a little.
  pen: 0.0  # Largest change of its pen width, as the logarithm of the factor.
  blur: 0.0  # Probability that it is blurred.
  swap_symbols: 0.0  # Probability that about half of a formula's symbols give way to other ink.
  recombine: 0.0  # Probability that a script, fraction part or radicand comes from another formula.
  # Ink that is made to look photographed. Probabilities are among those samples.
  photograph:
    share: 0.0  # Of the samples that are ink; 0 is off.
    squeeze: 0.3  # Largest loss of width, since writing on paper is narrower than on a screen.
    tilt: 20.0  # Largest tilt in degrees. Most samples get far less.
    blur: 0.04  # Largest blur, in symbol sizes.
    low_resolution: 0.5  # Probability of a camera with fewer pixels than the model reads.
    jpeg: 0.7  # Probability of JPEG's artefacts.
    second_pen: 0.08  # Probability that the writer changes to another colour.
    chalk: 0.0  # Probability of chalk or a soft pencil, whose strokes are broad and grainy.
    glare: 0.0  # Probability of a patch of glare, under which the ink is faint.
    squares: 0.0  # Probability of pencil on squared paper, whose lines are nearly as dark.
    ruling: 0.25  # Probability of lined, squared or dotted paper.
    highlighter: 0.04  # Probability of a stroke of highlighter.
    slivers: 0.2  # Probability that a neighbouring line reaches into the picture.
    specks: 0.25  # Probability of stray dots.
    room: 0.15  # Probability of a wide margin.
    frames: 0.5  # Probability that such a margin holds an underline or a frame.
    desk: 0.2  # Probability that it shows the desk.

# Common to both training stages.
train:
  seed: 0  # Decides the first weights, the batches and the augmentation.
  devices: 1  # Processes over all nodes: a GPU each, or a share of the CPU's cores.
  precision: float32  # float32, bfloat16 (mixed), or auto: mixed where the hardware computes it natively.
  batch_size: 16  # Most labelled images in a step, over all devices.
  batch_pixels: 100000  # Most pixels in one device's batch, padding included. This bounds memory.
  optimizer: muon  # adadelta (the paper's), adamw, or muon (for inner matrices, with adamw for the rest).
  weight_decay: 0.05  # As that optimiser defines it.
  clip_norm: 2.0  # Largest norm of the gradient.
  schedule: trapezoid  # After the ramp: cosine to zero, or trapezoid (flat, then linear over the last 60%).
  label_smoothing: 0.05  # On the true labels.
  attention_guidance: 0.3  # Weight of the loss that draws attention to each token's annotated symbol.
  counting_guidance: 0.5  # Weight of the loss that classifies the cells under each annotated symbol.
  average_weights: 0.0  # Decay per step of a moving average that is validated and kept; 0 is off.
  start_share: 0.0  # Share of start_from's weights in those that are validated and kept, so it forgets less.

# Both branches learn from the labels alone.
warmup:
  epochs: 4  # Passes over the labelled set.
  learning_rate: 0.003  # The peak rate.
  ramp_epochs: 0.3  # The rate rises from 0 over this many epochs.
  views: weak_to_strong  # weak_to_strong, all_weak, all_strong (Table 4), or shared: one strong view for both.
  composed_ratio: 1.0  # Composed formulas in an epoch for each real one, if compose.count is not 0.
  lone_symbols: 0.0  # Probability that one sample of a batch gives way to a single annotated symbol.
  validate_every: 1  # Epochs between validations.
  keep: best  # Which weights: the best on validation, or the last, for a set too small to tell.

# The branches also teach each other, on labelled and unlabeled images.
cross_train:
  epochs: 1  # Passes over the labelled set.
  learning_rate: 0.0005  # The peak rate.
  ramp_epochs: 0.0  # The rate rises from 0 over this many epochs.
  views: weak_to_strong  # weak_to_strong, all_weak, all_strong (Table 4), or shared: one strong view for both.
  composed_ratio: 1.0  # Composed formulas in an epoch for each real one, if compose.count is not 0.
  lone_symbols: 0.0  # Probability that one sample of a batch gives way to a single annotated symbol.
  validate_every: 1  # Epochs between validations.
  keep: best  # Which weights: the best on validation, or the last, for a set too small to tell.
  lambda: 0.001  # Weight of both pseudo-label losses (Table 5); 0 is the control without them (Table 3).
  teacher: branch  # Who reads unlabeled images: the weak branch (the paper's), or the ensemble, for both.
  pseudo_guidance: false  # The teacher's attention stands in for symbol annotations on unlabeled images.
  unlabeled_strength: 1.0  # Factor on the warps, slant and pen variation of unlabeled images.
  confidence: 0.0  # Pseudo-label tokens less probable than this are masked.
  unlabeled_ratio: 0.5  # Size of the unlabeled batch, relative to the labelled one.
  unlabeled_norm: batch  # Batch norm's statistics for that batch: its own, or the labelled images' running ones.

# A model of the listed formulas and the training labels, for evaluate.language_weight.
language:
  epochs: 0  # Passes over them; with 0, that of start_from is used, if it has one.
  seed: 0  # Decides the first weights and the batches.

# Finding the formulas on a page. It learns from labelled pages and from composed ones.
detector:
  steps: 0  # Of training; with 0, the detector of start_from is used, or else the shipped one.
  start: shipped  # Its first weights.
  seed: 0  # Decides random weights and the batches.

# How the model reads: in the evaluate stage, and then as models/calibrated.safetensors.
evaluate:
  beam: 5  # Hypotheses kept per image; 1 is greedy.
  well_formed: true  # Allow only LaTeX whose braces balance and whose commands have their arguments.
  sizes: [1.0]  # Each image is read at all these multiples of its size, as one ensemble.
  ink_sizes: all  # Ink is read at all of them too, or faster at the middle one, since its scale is known.
  one_formula: false  # Take each input for one formula, as papers do, instead of looking for several lines.
  language_weight: 0.0  # How much the language model counts in choosing among a beam's readings.
  max_tokens: 80  # Decoding stops here.

# The queues that `semihmer review` opens. Larger sets are sampled, and 0 is off.
review:
  labels: 0  # Training and validation samples that are checked for a wrong label.
  unlabeled: 0  # Unlabeled formulas that are ranked by how much their label would teach.

# Speed and placement only: no stage reruns when these change.
runtime:
  device: auto  # cpu, cuda, or auto: GPUs if each of train.devices can have one, and otherwise the CPU.
  kernels: true  # Compiled loops that train the compact network faster on a CPU; false is plain PyTorch.
  processes: 0  # For reading and rendering ink; 0 is one per core.
  loader_workers: 0  # Processes per device that prepare batches; 0 prepares them between steps.
  checkpoint_seconds: 120.0  # Time between the checkpoints from which training resumes.
  nodes: 1  # Machines that share train.devices equally.
  rendezvous: ""  # With several nodes, the host:port of the one that runs DVC.
