"""The device policy: which devices solve, how they share the frequencies, and the form of program that suits them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Float

from ._errors import PlanError
from ._threads import most_threads

_AXIS = "frequency"
_ACCELERATOR_CHUNKS = 128
_LARGEST_CPU_BATCH = 16  # larger batches of frequencies are no faster there
_LARGEST_COMPRESSED_CPU_BATCH = 4  # little of the time goes to the moments then
_MOST_CPU_BATCH_BYTES = 3.5e9
_LARGEST_ACCELERATOR_BATCH = 64

Tree = TypeVar("Tree")
Common = TypeVar("Common")
Each = TypeVar("Each")
Devices = str | Sequence[jax.Device] | None  # as users give them: "all", a list, or the default device


@dataclass(frozen=True)
class DevicePolicy:
    """Every choice that depends on the devices. No other code asks what they are."""

    on_accelerator: bool
    sharing: tuple[jax.Device, ...] = ()  # may belong to several processes; if empty, the default device works alone

    @classmethod
    def of(cls, devices: Devices = None) -> "DevicePolicy":
        if devices is None:
            return cls(_default_device().platform != "cpu")
        chosen = jax.devices() if isinstance(devices, str) and devices == "all" else devices
        if not isinstance(chosen, list | tuple) or not chosen or not all(isinstance(d, jax.Device) for d in chosen):
            raise PlanError(f"""'devices' is {devices!r}; give "all", or a list such as jax.devices()[:2].""")
        if len(set(chosen)) < len(chosen):
            raise PlanError("'devices' names a device twice; give each once.")
        return cls(chosen[0].platform != "cpu", tuple(chosen))

    @property
    def chunks_per_step(self) -> tuple[int, ...]:
        """The shape of the chunks of moments that are contracted together. One alone stays in a CPU's cache, which
        is twice as fast there as a batch."""
        return (_ACCELERATOR_CHUNKS,) if self.on_accelerator else ()

    @property
    def batches_blocks(self) -> bool:
        """Whether a level's fronts or blocks are handled together. On CPUs batched factorisations have hung, and a
        block that is used twice in turn stays in the cache."""
        return self.on_accelerator

    def batch(self, held: float, spare: float, each: float, is_compressed: bool = False) -> int:
        """How many frequencies of `each` bytes to assemble at a time, with bytes `held` already and `spare`."""
        if self.on_accelerator:
            return int(np.clip(spare / each, 1, _LARGEST_ACCELERATOR_BATCH))
        # On a CPU fresh memory is slow, and shared with other programs.
        largest = _LARGEST_COMPRESSED_CPU_BATCH if is_compressed else _LARGEST_CPU_BATCH
        return int(np.clip(min(held, spare, _MOST_CPU_BATCH_BYTES) / each, 1, largest))

    def workers(self, spare: float, each: float) -> int:
        """How many batches of `each` bytes a single run solves side by side, with bytes to `spare`. Products of small
        blocks keep only one of a CPU's cores busy."""
        if self.on_accelerator or self.sharing:
            return 1
        return int(np.clip(spare / each, 1, most_threads()))

    def accelerator_memory(self) -> float:
        """The free bytes on whichever of this process's devices has the fewest; infinite if they do not say."""
        own = self._device_mesh.local_devices if self.sharing else [_default_device()]
        statistics = [device.memory_stats() or {} for device in own]
        return min(known.get("bytes_limit", np.inf) - known.get("bytes_in_use", 0) for known in statistics)

    @property
    def spans_processes(self) -> bool:
        return len({device.process_index for device in self.sharing}) > 1

    def gather(self, values: Sequence[float]) -> Float[np.ndarray, "process value"]:
        """The values of every process that shares the work. All must call this together."""
        row = np.array([values], float)
        if not self.spans_processes:
            return row
        by_device = NamedSharding(self._device_mesh, PartitionSpec(_AXIS))
        spread = jax.make_array_from_callback((len(self.sharing), len(values)), by_device, lambda _: row)
        whole = jax.jit(jnp.asarray, out_shardings=self._everywhere)(spread)
        first_devices = np.unique([device.process_index for device in self.sharing], return_index=True)[1]
        return np.asarray(whole)[first_devices]

    def require_agreement(self, what: str, values: Sequence[float]) -> None:
        """Processes whose programs differ would wait for each other for ever, or add up parts that do not belong."""
        rows = self.gather(values)
        if not np.allclose(rows, rows[0], rtol=1e-6, atol=0):
            raise PlanError(
                f"The processes made different {what}. Give all of them the same scene, options and versions of jaxcq."
            )

    def replicate(self, tables: Tree) -> Tree:
        """A copy of the tables on every device. Each process has made the same ones."""

        def copy(table: Array) -> Array:
            return jax.make_array_from_process_local_data(self._everywhere, np.asarray(table), table.shape)

        return jax.tree.map(copy, tables) if self.sharing else tables

    def share_out(self, function: Callable[[Common, Each], Tree], common: Common, each: Each) -> Tree:
        """`function(common, each)`, where `each` and the result have the frequencies first.

        A device works only on its own frequencies, and all get the whole result. Padding repeats a valid frequency.
        """
        if not self.sharing:
            return function(common, each)
        count = len(jax.tree.leaves(each)[0])
        padded = np.minimum(np.arange(count + -count % len(self.sharing)), count - 1)
        whole, by_frequency = PartitionSpec(), PartitionSpec(_AXIS)
        sharded = jax.shard_map(
            function, mesh=self._device_mesh, in_specs=(whole, by_frequency), out_specs=by_frequency, check_vma=False
        )
        results = sharded(common, jax.tree.map(lambda values: values[padded], each))
        return jax.tree.map(lambda values: jax.lax.with_sharding_constraint(values, self._everywhere)[:count], results)

    @property
    def _device_mesh(self) -> Mesh:
        return Mesh(np.array(self.sharing), (_AXIS,))

    @property
    def _everywhere(self) -> NamedSharding:
        return NamedSharding(self._device_mesh, PartitionSpec())


def _default_device() -> jax.Device:
    with jax.core.eval_context():  # the caller may be being traced
        (device,) = jax.device_put(np.zeros(())).devices()
    return device
