"""`python -m labcell_motion.warm` compiles every kernel into the cache on disk, so that no first goal waits for it."""


def warm() -> None:
    from labcell_motion.kinematics.compiling import remove_stale_kernels  # importing kinematics compiles it
    from labcell_motion.planning import warming

    remove_stale_kernels()
    warming.warm()


if __name__ == "__main__":
    warm()
