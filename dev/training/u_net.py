"""Fit a U-Net of dpseg/weights/u_net.py. Torch gives the gradient, in bfloat16."""

from collections.abc import Callable, Mapping

import numpy as np
from tqdm import tqdm

from dev.training.loop import Weights, descend, first_convolutions
from dpseg.weights.convolutional import Layer

BATCH, RATE, RETUNING = 6, 0.003, 0.0005  # The last is the rate that goes on from a start.
# Each (channels, H, W) float32: the inputs, the outputs' chances, and how much each of those counts
Draw = Callable[[np.random.Generator], tuple[np.ndarray, np.ndarray, np.ndarray]]


def fit_u_net(
    layers: Mapping[str, Layer], inputs: int, draw: Draw, steps: int, start: Weights | None = None
) -> Weights:
    """Minimise the weighted cross-entropy of drawn examples. The result is in half precision."""
    import torch
    from torch.nn import functional

    torch.set_num_threads(1)  # A second is no help with maps this small.
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(0)
    weights = {name: one.astype(np.float32) for name, one in (start or {}).items()}
    weights = weights or first_convolutions(layers, 4 * inputs, rng)
    tensors = {name: torch.from_numpy(values).requires_grad_() for name, values in weights.items()}
    progress, losses = tqdm(desc="U-Net", total=steps, leave=False, mininterval=30), []

    def packed(values: torch.Tensor) -> torch.Tensor:
        return values.bfloat16().contiguous(memory_format=torch.channels_last)

    def odds(given: torch.Tensor) -> torch.Tensor:
        maps = {"filters": packed(functional.pixel_unshuffle(given, 2))}
        for name, layer in layers.items():
            height = maps["filters"].shape[2] >> layer.halvings
            first, *others = (
                functional.interpolate(one, scale_factor=2) if one.shape[2] < height else one
                for one in (maps[source] for source in layer.sources)
            )
            total = sum(others, first)
            total = functional.avg_pool2d(total, 2) if total.shape[2] > height else total
            taps = packed(tensors[name].permute(1, 3, 0, 2))
            output = functional.conv2d(total, taps, tensors[f"{name}_bias"].bfloat16(), padding=1)
            maps[name] = output.relu_() if layer.rectified else output
        return functional.pixel_shuffle(maps["output"].float().contiguous(), 2)

    def on_a_batch(_: int) -> Weights:
        batch = zip(*(draw(rng) for _ in range(BATCH)), strict=True)
        given, target, weight = (torch.from_numpy(np.stack(part)) for part in batch)
        loss = functional.binary_cross_entropy_with_logits(odds(given), target, weight)
        slopes = torch.autograd.grad(loss, list(tensors.values()))
        # One batch of hard scenes must not upset the momentum.
        length = max(float(torch.stack([slope.norm() for slope in slopes]).norm()), 0.5)
        losses.append(loss.item())
        progress.set_postfix(loss=np.mean(losses[-300:]), refresh=False)
        progress.update()
        return {name: slope.numpy() / length for name, slope in zip(tensors, slopes, strict=True)}

    with progress:
        descend(
            weights,
            on_a_batch,
            steps,
            RETUNING if start else RATE,
            [n for n in layers if layers[n].rectified],
        )
    return {name: values.astype(np.float16) for name, values in weights.items()}
