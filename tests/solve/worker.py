"""One process of a run on several devices: python -m tests.solve.worker OUT [PORT RANK]."""

import sys

import jax
import numpy as np

jax.config.update("jax_enable_x64", True)


def traces_and_gradient(devices):
    import jaxcq

    from ..helpers import DISC, small_scene

    scene = small_scene(DISC)
    model = jaxcq.Model(scene, 1e-3, devices=devices)

    def loss(materials, model):
        u = model(materials)
        return (u**2).sum(), u

    compiled = jax.jit(jax.grad(loss, has_aux=True)).lower(scene.materials, model).compile()
    gradient, u = compiled(scene.materials, model)
    held = compiled.memory_analysis().temp_size_in_bytes
    return {"u": u, "gradient": np.append(gradient.speed, gradient.density), "held": held, "solves": model.plan.solves}


if __name__ == "__main__":
    if len(sys.argv) > 2:
        address = f"127.0.0.1:{sys.argv[2]}"
        jax.distributed.initialize(
            address, 2, int(sys.argv[3]), coordinator_bind_address=address, cluster_detection_method="deactivate"
        )
    else:
        jax.config.update("jax_num_cpu_devices", 4)
    np.savez(sys.argv[1], devices=jax.device_count(), **traces_and_gradient("all"))
