"""A second import path for :func:`bayesel.cores.available_cores`, which users' scripts rely on."""

from bayesel.cores import available_cores as available_cores
