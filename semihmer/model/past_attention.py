"""The coverage and the last attention, laid out so that convolving them is one product."""

from torch import Tensor

from semihmer.model.memory import Grid

HEIGHT, WIDTH = 5, 11
TAPS = 2 * HEIGHT * WIDTH


class PastAttention:
    """Each map lies flat, with zeros between its rows, so a kernel tap is one long slice."""

    def __init__(self, count: int, grid: Grid, like: Tensor) -> None:
        height, width = self._grid = grid
        pitch = width + WIDTH // 2
        size = (height + HEIGHT - 1) * pitch + WIDTH
        flat, first_cell = like.new_zeros(count, 2, size), HEIGHT // 2 * pitch + WIDTH // 2
        maps = flat.as_strided((count, 2, *grid), (2 * size, size, pitch, 1), first_cell)
        self.coverage, self.last = maps.unbind(1)
        self.slots = height * pitch  # the cells, and the zeros between rows
        shape, strides = (count, 2, HEIGHT, WIDTH, self.slots), (2 * size, size, pitch, 1, 1)
        self._taps = flat.as_strided(shape, strides)

    def taps(self, count: int) -> Tensor:
        """A copy (count, TAPS, slots): what each tap of the kernel sees from each slot."""
        return self._taps[:count].reshape(count, TAPS, self.slots)

    def cells(self, slots: Tensor) -> Tensor:
        """The view (count, H, W) of the cells among (count, 1, slots)."""
        height, width = self._grid
        return slots.view(len(slots), height, -1)[:, :, :width]
