"""How many cores this process may use."""

import os

# What SLURM, Grid Engine, PBS, Torque and LSF grant a job. A node need not pin the job to those cores.
_GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC")


def available_cores() -> int:
    """The fewest that the process's affinity, its container's CPU quota and its batch system allow."""
    import joblib

    grants = [os.environ.get(name, "").strip() for name in _GRANTS]
    return min([joblib.cpu_count(), *(int(grant) for grant in grants if grant.isdecimal() and int(grant) > 0)])
