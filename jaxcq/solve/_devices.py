"""Share the frequencies among devices, which may belong to several processes."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from .._errors import PlanError

_AXIS = "frequency"


def device_mesh(devices: Any) -> Mesh | None:
    """From None, "all", or a sequence of JAX devices."""
    if devices is None:
        return None
    chosen = jax.devices() if isinstance(devices, str) and devices == "all" else devices
    if not isinstance(chosen, list | tuple) or not chosen or not all(isinstance(d, jax.Device) for d in chosen):
        raise PlanError(f"""'devices' is {devices!r}; give "all", or a list such as jax.devices()[:2].""")
    if len(set(chosen)) < len(chosen):
        raise PlanError("'devices' names a device twice; give each once.")
    return Mesh(np.array(chosen), (_AXIS,))


def own_devices(mesh: Mesh | None) -> list[jax.Device]:
    """The devices on which this process solves."""
    return list(jax.device_put(np.zeros(())).devices() if mesh is None else mesh.local_devices)


def gather(values: Sequence[float], mesh: Mesh | None) -> np.ndarray:
    """(process, value): the values of every process that has a device in the mesh. All must call this together."""
    if mesh is None or not mesh.is_multi_process:
        return np.array([values], float)
    row = np.array([values], float)
    by_device = NamedSharding(mesh, PartitionSpec(_AXIS))
    spread = jax.make_array_from_callback((mesh.size, len(values)), by_device, lambda _: row)
    whole = jax.jit(jnp.asarray, out_shardings=NamedSharding(mesh, PartitionSpec()))(spread)
    first_devices = np.unique([device.process_index for device in mesh.devices], return_index=True)[1]
    return np.asarray(whole)[first_devices]


def require_agreement(what: str, values: Sequence[float], mesh: Mesh | None) -> None:
    """Processes whose programs differ would wait for each other for ever, or add up parts that do not belong."""
    rows = gather(values, mesh)
    if not np.allclose(rows, rows[0], rtol=1e-6, atol=0):
        raise PlanError(
            f"The processes made different {what}. Give all of them the same scene, options and versions of jaxcq."
        )


def replicate(tables: Any, mesh: Mesh | None) -> Any:
    """A copy of the tables on every device. Each process has made the same ones."""
    if mesh is None:
        return tables
    everywhere = NamedSharding(mesh, PartitionSpec())
    return jax.tree.map(lambda x: jax.make_array_from_process_local_data(everywhere, np.asarray(x), x.shape), tables)


def shared_out(function: Callable[[Any, Any], Any], common: Any, each: Any, mesh: Mesh | None) -> Any:
    """`function(common, each)`, where `each` and the result have the frequencies first.

    A device works only on its own frequencies, and all get the whole result. Padding repeats a valid frequency.
    """
    if mesh is None:
        return function(common, each)
    count = len(jax.tree.leaves(each)[0])
    padded = np.minimum(np.arange(count + -count % mesh.size), count - 1)
    specs: Any = PartitionSpec(), PartitionSpec(_AXIS)
    sharded = jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=specs[1], check_vma=False)
    results = sharded(common, jax.tree.map(lambda values: values[padded], each))
    everywhere = NamedSharding(mesh, specs[0])
    return jax.tree.map(lambda values: jax.lax.with_sharding_constraint(values, everywhere)[:count], results)
