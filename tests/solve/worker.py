"""One process of a run on several devices: python -m tests.solve.worker OUT [PORT RANK]."""

import sys
import warnings

import jax
import numpy as np

jax.config.update("jax_enable_x64", True)


def traces_and_gradient(devices, is_revolved=False):
    import jaxcq

    from ..helpers import DISC, revolved_scene, small_scene

    scene = revolved_scene() if is_revolved else small_scene(DISC)
    model = jaxcq.Model(scene, 1e-3, devices=devices)

    def loss(materials, model):
        u = model(materials)
        return (u**2).sum(), u

    compiled = jax.jit(jax.grad(loss, has_aux=True)).lower(scene.materials, model).compile()
    gradient, u = compiled(scene.materials, model)
    held = compiled.memory_analysis().temp_size_in_bytes
    return {"u": u, "gradient": np.append(gradient.speed, gradient.density), "held": held, "solves": model.plan.solves}


def decisions(rank):
    """The two processes have different room, and the second has too little for the finer solve of a deep shadow."""
    import jaxcq
    from jaxcq.solve import _budget

    from ..helpers import discretisation, shielded_scene

    scene, allowance = shielded_scene(), _budget.host_allowance
    alone = discretisation(scene.replace(solver=jaxcq.Solver(memory_limit=100)), 1e-4)
    least = alone.need.total - 0.8 * alone.need.device
    _budget.host_allowance = lambda: _budget.Allowance([1e11, 2 * least][rank], "that are free")
    batch = discretisation(scene, 1e-4, devices="all").system.batch
    with warnings.catch_warnings(record=True) as caught:
        result = jaxcq.simulate(scene, 1e-4, devices="all")
    try:
        jaxcq.plan(scene, [1e-2, 1e-3][rank], devices="all")
        refusal = ""
    except jaxcq.PlanError as error:
        refusal = str(error)
    said = " ".join(str(warning.message) for warning in caught)
    _budget.host_allowance = allowance
    return {"batches": [alone.system.batch, batch], "total": result.total, "said": said, "refusal": refusal}


if __name__ == "__main__":
    if len(sys.argv) > 2:
        address = f"127.0.0.1:{sys.argv[2]}"
        jax.distributed.initialize(
            address, 2, int(sys.argv[3]), coordinator_bind_address=address, cluster_detection_method="deactivate"
        )
        extra = decisions(int(sys.argv[3]))
    else:
        jax.config.update("jax_num_cpu_devices", 4)
        extra = {f"revolved_{key}": value for key, value in traces_and_gradient("all", is_revolved=True).items()}
    np.savez(sys.argv[1], devices=jax.device_count(), **traces_and_gradient("all"), **extra)
